"""One run of each method. Its points go to the incumbent, and it returns how it ended.

A method other than the default is imported when it runs, which keeps the command's start short.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from traceback import walk_tb
from typing import TYPE_CHECKING

from numpy.linalg import LinAlgError

from hybrid.errors import InputError
from hybrid.grid import Point
from hybrid.outcome.incumbent import Ending, Incumbent
from hybrid.run.request import Request
from hybrid.runtime.clock import OutOfTimeError
from hybrid.search.genetic.parameters import Genetic
from hybrid.search.genetic.search import Search
from hybrid.search.problem.evaluator import Evaluator, build_evaluator
from hybrid.search.problem.individual import Individual

if TYPE_CHECKING:
    from hybrid.search.genetic.checkpoint import Checkpoint

_GUIDED = "hybrid", "first-population"  # the variants that search on the surrogate
_CALLING_OUT = {
    "hybrid.search.genetic.toolbox",
    "hybrid.outcome.incumbent",
    "hybrid.search.problem.algorithm",
}


class Run:
    def __init__(
        self,
        incumbent: Incumbent,
        request: Request,
        executor: Executor | None,
        start: Point | None = None,
    ) -> None:
        self.start = start  # a verified point, for a method that can begin with one
        self.incumbent = incumbent
        self.request = request
        self.executor = executor
        self.seed = int(request.seed)  # a checkpoint brings its own
        self.nearest: Individual | None = None  # the least violating point of a finished search

    @cached_property
    def evaluator(self) -> Evaluator:
        return build_evaluator(self.incumbent, self.executor, self.request.max_solves)

    @property
    def worker_warnings(self) -> list[str]:
        return self.evaluator.runner.warnings if "evaluator" in vars(self) else []

    @contextmanager
    def surviving(self, stage: str) -> Iterator[None]:
        """Turn a solver's failure into a warning, if there is a verified point to report."""
        try:
            yield
        except (MemoryError, RuntimeError, ArithmeticError, LinAlgError) as error:
            if not self.incumbent.best or _from_caller(error):
                raise
            self.incumbent.warnings.append(f"the {stage} failed: {error!r}")

    def search(self) -> Ending:
        with self.surviving("search"):
            return self._search()
        return Ending("The search failed. This is the best point so far.")

    def search_from(self, point: Point) -> Ending:
        self.start, self.request = point, replace(self.request, resume=False)
        return self.search()

    def _search(self) -> Ending:
        method, variant = self.request.method, self.request.variant
        try:
            if isinstance(method, str):
                return self._bonmin() if method == "bonmin" else self._round()
            if isinstance(method, Genetic) and method.local_search and variant in _GUIDED:
                return self._hybrid(method)
            return self._algorithm()
        except OutOfTimeError:
            return self._cut_short()

    def _hybrid(self, genetic: Genetic) -> Ending:
        if self.incumbent.security:
            return self._secure_hybrid(genetic)
        path, start, saved = self.request.checkpoint, self.start, None
        if path and self.request.resume:
            saved, start = self._resumed(path)
        search = Search(self.evaluator, self.seed, path, genetic, start)
        if saved:
            search.resume(saved)
        try:
            return Ending(search.run(self.request.variant))
        finally:
            self.nearest = search.nearest

    def _resumed(self, path: Path) -> tuple["Checkpoint | None", Point | None]:
        """Return the state to go on from, or else the point to begin with."""
        from hybrid.search.genetic.checkpoint import Outdated, read_checkpoint

        saved = read_checkpoint(path, self.incumbent.study)
        self.seed = saved.seed if saved else self.seed
        if not isinstance(saved, Outdated):
            return saved, self.start
        self.incumbent.warnings.append(
            "the checkpoint is from an earlier release, which left out parts of this grid that are "
            "modelled now, so the search began anew" + " from its best point" * bool(saved.best)
        )
        return None, saved.best

    def _secure_hybrid(self, genetic: Genetic) -> Ending:
        if self.request.resume:
            raise InputError("a search under outages keeps no checkpoint, so it cannot be resumed")

        def search(evaluator: Evaluator, start: Point | None) -> str:
            return Search(evaluator, self.seed, None, genetic, start).run(self.request.variant)

        return self._secure(search)

    def _round(self) -> Ending:
        from hybrid.run.rounding import relax_and_round

        if self.incumbent.security:
            return self._secure(lambda evaluator, _: relax_and_round(evaluator).message)
        return relax_and_round(self.evaluator)

    def _secure(self, search: Callable[[Evaluator, Point | None], str]) -> Ending:
        from hybrid.run.secure import SecureSearch

        rounds = SecureSearch(self.evaluator, self.executor, search, self.start)
        try:
            return Ending(rounds.run())
        finally:
            self.nearest = rounds.nearest

    def _algorithm(self) -> Ending:
        from hybrid.run.algorithms import algorithm_of
        from hybrid.search.problem.algorithm import run_algorithm

        algorithm = algorithm_of(self.request, self.incumbent)
        return Ending(run_algorithm(algorithm, self.evaluator, self.seed))

    def _bonmin(self) -> Ending:
        from hybrid.outcome.restore import point_of
        from hybrid.solvers.bonmin import run_bonmin

        request = self.request
        start = point_of(self.incumbent.study, request.start) if request.start else self.start
        if self.incumbent.security:
            from hybrid.run.secure_bonmin import SecureBonmin

            return SecureBonmin(self.incumbent, request, lambda: self.evaluator).run(start)
        return run_bonmin(self.incumbent, request.formulation, model=request.model, start=start)

    def _cut_short(self) -> Ending:
        incumbent = self.incumbent
        outcome = "This is the best point so far." if incumbent.best else "No point was verified."
        if incumbent.clock.interrupted:
            return Ending(f"The run was interrupted. {outcome}", "interrupted")
        if incumbent.clock.expired:
            return Ending(f"The time limit was reached. {outcome}", "timeout")
        return Ending(f"All {self.request.max_solves} solves were spent. {outcome}", "timeout")


def _from_caller(error: Exception) -> bool:
    """Tell whether the caller's algorithm, operator or callback raised it. Those must be seen."""
    modules = [frame.f_globals.get("__name__", "") for frame, _ in walk_tb(error.__traceback__)]
    ours = [place for place, name in enumerate(modules) if name.startswith("hybrid.")]
    return modules[ours[-1]] in _CALLING_OUT and ours[-1] < len(modules) - 1
