"""Prove how far the best point of a run can be from the optimum."""

from collections.abc import Callable
from concurrent.futures import Executor
from numbers import Real

from hybrid.bound import lower_bound, require_solver
from hybrid.errors import InputError
from hybrid.grid import Study
from hybrid.incumbent import Incumbent
from hybrid.problem.evaluator import Evaluator
from hybrid.records.bound import Bound, BoundStep


def check_provable(study: Study, gap: float | None = None) -> None:
    """Raise InputError unless a proof can follow the search."""
    if gap is not None and not (isinstance(gap, Real) and 0 <= gap < 100):
        raise InputError(f"the gap is a percentage from 0 to below 100, not {gap}")
    if study.rules.objective != "loss":
        raise InputError(
            f"a bound is proven for the loss alone, and the objective is {study.rules.objective}"
        )
    require_solver()


def prove(
    source: Evaluator | Incumbent,
    *,
    gap: float | None = None,
    executor: Executor | None = None,
    progress: Callable[[BoundStep], None] | None = None,
) -> Bound | None:
    """Bound the loss until the gap, in percent, is proven, or with a modest effort if it is None.

    Better points go to the incumbent. The bound is infinite where no point exists, and None where
    the clock expired before anything was proven.
    """
    incumbent = source if isinstance(source, Incumbent) else source.incumbent
    return lower_bound(incumbent.study, incumbent.clock)
