"""What a user asks of one solve, checked before any work is done."""

import inspect
import math
import multiprocessing
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from hybrid.errors import InputError, check_whole
from hybrid.grid import Study
from hybrid.model.formulations import FORMULATIONS, Formulation, find_formulation
from hybrid.model.types import Model
from hybrid.outcome.records.options import Options
from hybrid.outcome.result import Result
from hybrid.runtime.clock import check_time_limit
from hybrid.runtime.workers import usable_cores
from hybrid.search.genetic.parameters import Genetic, name_of, recorded

if TYPE_CHECKING:
    from hybrid.search.problem.algorithm import Algorithm
else:
    Algorithm = Callable[..., object]  # the default method has no need to import `Problem`

Method: TypeAlias = str | Genetic | Algorithm | Formulation

METHODS = ("ga", "bonmin", "round", *FORMULATIONS)
VARIANTS = ("hybrid", "first-population", "blind", "random")
# Below either, starting workers takes longer than they save.
_PARALLEL_BUSES, _PARALLEL_SECONDS = 500, 5
_PARALLEL_PROOF_BUSES = 50
_BUSES_FOR_A_WORKER = 100


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `solve`, which describes them.

    Once made, its method is a `Genetic`, "bonmin", "round" or the user's function.
    """

    method: Method = "ga"
    formulation: str | Formulation | None = None
    model: Model = None
    start: Result | None = None
    variant: str = "hybrid"
    seed: int = 0
    time_limit: float | None = None
    max_solves: int | None = None
    workers: int | None = None
    executor: Executor | None = None
    checkpoint: Path | None = None
    resume: bool = False
    bound: bool = False
    gap: float | None = None
    soft_limits: bool = False

    def __post_init__(self) -> None:
        self._settle_method()
        _check_choice("variant", self.variant, VARIANTS)
        check_whole("the seed", self.seed, least=0)
        for name, number in (("workers", self.workers), ("solves", self.max_solves)):
            if number is not None:
                check_whole(f"the number of {name}", number, least=1)
        check_time_limit(self.time_limit)
        if self.formulation is not None:
            find_formulation(self.formulation)
        self._check_combination()

    @property
    def name(self) -> str:
        """The method, as a result records it."""
        if isinstance(self.method, Genetic):
            return "ga"
        return self.method if isinstance(self.method, str) else name_of(self.method)

    @property
    def is_random(self) -> bool:
        """Whether the method takes a seed, and scores points by the problem's count of solves."""
        return not isinstance(self.method, str)

    @property
    def proves(self) -> bool:
        return self.bound or self.gap is not None

    @property
    def is_hybrid(self) -> bool:
        """Whether the method is the whole genetic algorithm, with no count of solves to keep."""
        local = isinstance(self.method, Genetic) and self.method.local_search
        return local and self.variant == "hybrid" and self.max_solves is None

    @property
    def advises(self) -> bool:
        """Whether an answer with no move says something of the rule, and not of the method."""
        return self.is_hybrid or (isinstance(self.method, str) and self.model is None)

    def options(self, study: Study) -> Options:
        """Return what the result records of this request, in numbers that JSON can hold."""
        genetic = self.method if isinstance(self.method, Genetic) else None
        return Options(
            method=self.name,
            variant=self.variant if genetic else None,
            formulation=self._formulation_name if study.rules.rule else None,
            soft_limits=bool(self.soft_limits),
            seed=int(self.seed) if self.is_random else None,
            time_limit=None if self.time_limit is None else float(self.time_limit),
            max_solves=None if self.max_solves is None else int(self.max_solves),
            workers=self.workers_for(study) if self.is_random and not self.executor else None,
            gap=None if self.gap is None else float(self.gap),
            genetic=recorded(genetic) if genetic else None,
        )

    @property
    def _formulation_name(self) -> str | None:
        if callable(self.formulation):
            return name_of(self.formulation)
        by_default = self.method == "bonmin" and self.model is None  # a model brings its own
        return self.formulation or ("big-m" if by_default else None)

    def workers_for(self, study: Study) -> int:
        if self.workers is not None:
            return int(self.workers)
        buses = len(study.network.buses)
        small = buses < (_PARALLEL_BUSES if self.gap is None else _PARALLEL_PROOF_BUSES)
        brief = (self.time_limit or math.inf) < _PARALLEL_SECONDS
        if small or brief or multiprocessing.current_process().daemon:  # it may have no children
            return 1
        return min(usable_cores(), max(buses // _BUSES_FOR_A_WORKER, 8))

    def _settle_method(self) -> None:
        method = self.method
        if isinstance(method, str):
            _check_choice("method", method, METHODS)
        elif isinstance(method, type) or not (isinstance(method, Genetic) or callable(method)):
            raise InputError(
                f"a method is a name, a Genetic(...) or a function(problem, rng), not {method!r}"
            )
        if method in FORMULATIONS if isinstance(method, str) else _is_formulation(method):
            if self.formulation not in (None, method):
                raise InputError(f"the method {method} is not the formulation {self.formulation}")
            object.__setattr__(self, "formulation", method)
            method = "bonmin"
        object.__setattr__(self, "method", Genetic() if method == "ga" else method)

    def _check_combination(self) -> None:
        hybrid = isinstance(self.method, Genetic) and self.method.local_search
        for fits, method, name, given in (
            (self.method == "bonmin", "bonmin", "a formulation", self.formulation is not None),
            (self.method == "bonmin", "bonmin", "a start", self.start is not None),
            (hybrid, "ga", "a variant", self.variant != "hybrid"),
            (hybrid, "ga", "resuming", self.resume),
        ):
            if given and not fits:
                other = "one without local search" if self.name == method else self.name
                raise InputError(f"{name} goes with the method {method}, and not {other}")
        if self.method == "bonmin" and self.max_solves is not None:
            raise InputError("Bonmin does not count solves: give it a time limit")
        if self.soft_limits and self.model is not None:
            raise InputError("soft limits cannot widen a model that is already built")
        if self.variant in ("blind", "random") and (
            self.resume or self.time_limit is self.max_solves is None
        ):
            raise InputError(
                f"the variant {self.variant} needs a time limit or max_solves, and cannot resume"
            )
        if self.resume and self.checkpoint is None:
            raise InputError("resuming needs the checkpoint's path")


def _is_formulation(function: object) -> bool:
    """Tell a `function(model, study)` from a `function(problem, rng)`, by either name."""
    if not callable(function):
        return False
    try:
        names = list(inspect.signature(function).parameters)
    except ValueError:  # as for a built-in function
        return False
    return names[:1] in (["model"], ["m"]) or names[1:2] == ["study"]


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"there is no {name} {value!r}: choose from {', '.join(choices)}")
