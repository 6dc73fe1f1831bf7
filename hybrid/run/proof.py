"""Prove how far the best point of a run can be from the optimum."""

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from numbers import Real

from hybrid.bound.proof import Proof
from hybrid.errors import InputError
from hybrid.grid import Ints, Study
from hybrid.outcome.incumbent import Incumbent
from hybrid.outcome.records.bound import Bound, BoundStep
from hybrid.runtime.clock import OutOfTimeError
from hybrid.search.problem.archive import Archive
from hybrid.search.problem.evaluator import Evaluator
from hybrid.search.problem.improve import improved
from hybrid.solvers.build import build_scorer

_ONLY_THIS_DISPATCH = (
    "No point exists with the rebalanced active outputs, but other outputs may have one."
)


def check_provable(study: Study, gap: float | None = None) -> None:
    """Raise InputError unless a proof can follow the search."""
    is_number = isinstance(gap, Real) and not isinstance(gap, bool)
    if gap is not None and not (is_number and 0 <= gap < 100):
        raise InputError(f"the gap is a percentage from 0 to below 100, not {gap}")
    study.rules.check_usable_for("bound")
    if study.own_objective:
        raise InputError(
            "a bound is proven for the loss alone, and the model has an objective of its own: "
            'leave the bound out, and compare with method="bonmin"'
        )


def prove(
    incumbent: Incumbent,
    *,
    gap: float | None = None,
    executor: Executor | None = None,
    progress: Callable[[BoundStep], None] | None = None,
    improve: bool = True,
) -> Bound | None:
    """Bound the loss until the gap, in percent, is proven, or with a modest effort if it is None.

    With `improve`, better points go to the incumbent. The bound is infinite where no point exists,
    and None where the clock expired before anything was proven. A bound above the incumbent's
    loss raises ContradictionError.
    """
    if changed := incumbent.study.changed_model:
        incumbent.warnings.append(
            "the bound leaves out the model's own constraints: it holds, but may be far below"
        )
    if incumbent.study.curved_buses.any():
        incumbent.warnings.append(
            "where a generator's active output is free, the bound takes its capability curve at "
            "its widest: it holds, but may be far below"
        )
    suggest = _Suggestions(incumbent).score if improve and not changed else None
    with incumbent.clock.catching_interrupts():
        bound = Proof(incumbent, gap, suggest, progress).run(executor)
        if bound and bound.ending == "infeasible" and incumbent.study.rules.rebalance:
            return _at_any_dispatch(incumbent, bound, executor)
        return bound


def _at_any_dispatch(incumbent: Incumbent, fixed: Bound, executor: Executor | None) -> Bound | None:
    """Rebalanced outputs rest on an estimate, so that they have no point says little of the grid.

    With every generator a slack, each may give anything within its active limits.
    """
    network = incumbent.study.network
    buses = replace(network.buses, is_slack=network.live_buses & ~network.load_buses)
    free = replace(incumbent.study, network=replace(network, buses=buses))
    bound = Proof(Incumbent(free, incumbent.clock), None).run(executor)
    if bound is None:
        return None
    message = bound.message if bound.ending == "infeasible" else _ONLY_THIS_DISPATCH
    return replace(bound, seconds=fixed.seconds + bound.seconds, message=message)


class _Suggestions:
    """Scores the levels that nodes point to. Its solves are not counted as the search's."""

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        self._own = Incumbent(incumbent.study, incumbent.clock, lambda _: self._hand_over())

    def score(self, levels: Ints) -> None:
        """Solve at these levels, and search on from them if they beat the best point."""
        with suppress(OutOfTimeError):
            self._incumbent.clock.check()
            evaluator, archive = self._scoring
            space, before = evaluator.space, self._incumbent.best
            genome = space.legalised(levels)
            if genome.key not in evaluator.seen:
                found = archive.individual(genome)
                if found and self._incumbent.best is not before:
                    improved(evaluator, archive, found)

    @cached_property
    def _scoring(self) -> tuple[Evaluator, Archive]:
        evaluator = Evaluator(build_scorer(self._own.study, self._own.clock), self._own)
        return evaluator, Archive(evaluator)

    def _hand_over(self) -> None:
        if self._own.best:
            self._incumbent.offer(self._own.best[0])
