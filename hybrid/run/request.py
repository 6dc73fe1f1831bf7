"""What a user asks of one solve, checked before any work is done."""

import math
import multiprocessing
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

from loky import cpu_count

from hybrid.clock import check_time_limit
from hybrid.errors import InputError
from hybrid.genetic.evolution import MAX_OFFSPRING_AT_ONCE
from hybrid.genetic.search import VARIANTS
from hybrid.grid import Study
from hybrid.model.ac import Model
from hybrid.model.minlp import find_formulation
from hybrid.result import Result

METHODS = ("ga", "bonmin", "round")
# Below either, starting workers takes longer than they save.
_PARALLEL_BUSES, _PARALLEL_SECONDS = 500, 5


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `solve`, which describes them."""

    method: str = "ga"
    formulation: str | None = None
    model: Model = None
    start: Result | None = None
    variant: str = "hybrid"
    seed: int = 0
    time_limit: float | None = None
    workers: int | None = None
    executor: Executor | None = None
    checkpoint: Path | None = None
    resume: bool = False
    bound: bool = False

    def __post_init__(self) -> None:
        _check_choice("method", self.method, METHODS)
        _check_choice("variant", self.variant, VARIANTS)
        check_whole("the seed", self.seed, least=0)
        if self.workers is not None:
            check_whole("the number of workers", self.workers, least=1)
        check_time_limit(self.time_limit)
        if self.formulation is not None:
            find_formulation(self.formulation)
        self._check_combination()

    def workers_for(self, study: Study) -> int:
        if self.workers is not None:
            return self.workers
        may_have_children = not multiprocessing.current_process().daemon
        brief = (self.time_limit or math.inf) < _PARALLEL_SECONDS
        if len(study.network.buses) < _PARALLEL_BUSES or brief or not may_have_children:
            return 1
        return min(int(cpu_count()), MAX_OFFSPRING_AT_ONCE)

    def _check_combination(self) -> None:
        for method, name, given in (
            ("bonmin", "a formulation", self.formulation is not None),
            ("bonmin", "a model", self.model is not None),
            ("bonmin", "a start", self.start is not None),
            ("ga", "a variant", self.variant != "hybrid"),
            ("ga", "resuming", self.resume),
        ):
            if given and self.method != method:
                raise InputError(f"{name} goes with the method {method}, and not {self.method}")
        if self.formulation is not None and self.model is not None:
            raise InputError("give a formulation or a model, and not both")
        if self.variant in ("blind", "random") and (self.time_limit is None or self.resume):
            raise InputError(f"the variant {self.variant} needs a time limit, and cannot resume")
        if self.resume and self.checkpoint is None:
            raise InputError("resuming needs the checkpoint's path")


def check_whole(name: str, value: object, *, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value}")


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"there is no {name} {value!r}: choose from {', '.join(choices)}")
