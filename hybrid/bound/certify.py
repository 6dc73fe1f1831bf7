"""Choose the relaxations that a study and the time left allow, and report the best bound."""

import math
from collections.abc import Sequence

from threadpoolctl import threadpool_limits

from hybrid.bound.branching import branch_and_bound
from hybrid.bound.circuit import build_circuit
from hybrid.bound.cliques import chordal_cliques, edges
from hybrid.bound.solver import require_solver
from hybrid.clock import Clock
from hybrid.grid import Ints, Study
from hybrid.records.bound import Bound

# Effort is planned in estimated seconds, so that without a time limit a run can be repeated.
MAX_SOLVE_SECONDS = 120.0  # for one semidefinite solve
BRANCHING_SECONDS = 35.0  # for all the solves that follow it
MAX_SPLITS = 60


def lower_bound(study: Study, clock: Clock) -> Bound | None:
    """Return a loss that no verified point of the study goes below.

    Return None where no solve converged in the time left, or where no point is feasible.
    """
    require_solver()
    start = clock.elapsed
    # Clarabel would swallow a KeyboardInterrupt, and its dense blocks are too small for threads.
    with clock.catching_interrupts(), threadpool_limits(limits=1):
        graph = build_circuit(study).graph
        cone = branch_and_bound(study, edges(graph), clock, max_splits=0)
        if cone == math.inf or clock.expired:
            semidefinite = None
        else:
            semidefinite = _semidefinite_bound(study, chordal_cliques(graph), clock)

    if math.inf in (cone, semidefinite):
        return None
    seconds = clock.elapsed - start
    if semidefinite is not None and (cone is None or semidefinite > cone):
        return Bound(loss_mw=semidefinite, relaxation="semidefinite", seconds=seconds)
    return None if cone is None else Bound(loss_mw=cone, relaxation="cone", seconds=seconds)


def _semidefinite_bound(study: Study, cliques: Sequence[Ints], clock: Clock) -> float | None:
    seconds = _estimated_seconds(cliques)
    if seconds > min(MAX_SOLVE_SECONDS, clock.remaining):
        return None
    splits = min(MAX_SPLITS, int(BRANCHING_SECONDS / (2 * seconds)))
    return branch_and_bound(study, cliques, clock, splits)


def _estimated_seconds(cliques: Sequence[Ints]) -> float:
    """Estimate one semidefinite solve, in which each clique fills and factors a dense block."""
    sides = [len(clique) * (2 * len(clique) + 1) for clique in cliques]
    return 0.03 + sum(3e-6 * side**2 + 2e-8 * side**3 for side in sides)
