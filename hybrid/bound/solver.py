"""Solve a conic program with Clarabel, and keep only what its multipliers prove."""

import math
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array, vstack

from hybrid.bound.program import THIN, Block, Multipliers, Program
from hybrid.errors import InputError
from hybrid.grid import Floats
from hybrid.runtime.clock import Clock

# Clarabel's settings, tried in turn. Most programs need no refinement, which takes a third longer.
ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"iterative_refinement_enable": False},
    {"static_regularization_constant": 1e-7},
)
_HEADROOM = 0.03  # of a cutoff
_NEAR = 1e-3  # residuals; from here the cost of an iterate as a rule only falls


@dataclass(frozen=True, eq=False)
class Optimum:
    bound: float  # proven by the multipliers; infinite where they prove that nothing is feasible
    estimate: float  # the solver's own figure, which knows nothing of the play
    x: Floats
    multipliers: Multipliers
    converged: bool
    stopped: bool  # by the clock or the floor


def require_solver() -> None:
    """Raise InputError unless Clarabel is installed."""
    if find_spec("clarabel") is None:
        raise InputError(
            "a bound needs the Clarabel solver, from the `bound` extra: pip install clarabel"
        )


def solve(
    program: Program, clock: Clock, ceiling: float = math.inf, floor: float = -math.inf
) -> Optimum:
    """Bound the cost from below, but no higher than a finite ceiling.

    Under a ceiling, an infeasible program is solved like any other. Without one, it is refuted
    by proving that a cost of zero is above zero. A solve that heads below the floor is given up.
    """
    best = None
    for settings in ATTEMPTS:
        found = _attempt(program, clock, (floor, ceiling), settings)
        if best is None or found.bound >= best.bound:
            best = found
        if found.converged or found.stopped:
            break
        if ceiling == math.inf:
            costless = replace(program, cost=np.zeros_like(program.cost))
            if _attempt(costless, clock, (-math.inf, 1.0), settings).bound > 0:
                return replace(found, bound=math.inf)
    assert best is not None
    return best


def solve_to_cutoff(
    program: Program, clock: Clock, cutoff: float, rest: float = 0.0, *, or_give_up: bool = False
) -> Optimum:
    """Go only a little further than to prove that the cost and the rest together reach a cutoff."""
    headroom, goal = _HEADROOM * (abs(cutoff) + 1), cutoff - rest
    floor = goal if or_give_up else -math.inf
    optimum = solve(program, clock, goal + headroom, floor)
    if optimum.bound < goal and optimum.estimate > goal + headroom / 2:
        return solve(program, clock, floor=floor)  # the tolerances took all the headroom
    return optimum


def _attempt(
    program: Program, clock: Clock, within: tuple[float, float], options: dict[str, Any]
) -> Optimum:
    """Maximise -b z subject to A'z = c, with z in the dual cones.

    Clarabel converges on this form where it stalls on the semidefinite program itself. It is not
    shown the variables that can hardly leave 0, and the proof charges for them.
    """
    import clarabel

    floor, ceiling = within
    blocks, shown = program.blocks, np.maximum(-program.lower, program.upper) > THIN
    matrix = vstack([block.matrix for block in blocks], format="csr")
    offset = np.concatenate([block.offset for block in blocks])
    in_cone = np.concatenate([np.full(len(block.offset), block.cone != "zero") for block in blocks])
    parts = [matrix.T.tocsr()[shown], -eye_array(len(offset), format="csr")[in_cone]]
    right_side = np.append((program.cost - program.discount)[shown], np.zeros(in_cone.sum()))
    cones = [clarabel.ZeroConeT(shown.sum())]
    cones += [cone for block in blocks for cone in _dual_cones(block)]
    if ceiling < math.inf:
        parts.append(csr_array(-offset[None]))
        right_side = np.append(right_side, ceiling)
        cones.append(clarabel.NonnegativeConeT(1))
    rows = vstack(parts, format="csc")
    rows.eliminate_zeros()
    rows.sort_indices()

    quadratic = csc_array((len(offset),) * 2)
    solver = clarabel.DefaultSolver(quadratic, offset, rows, right_side, cones, _settings(options))
    solver.set_termination_callback(lambda state: clock.expired or _is_below(state, floor))
    solution = solver.solve()
    # Clarabel was given the dual, so its variables are our multipliers and the reverse.
    ends = np.cumsum([len(block.offset) for block in blocks])
    multipliers = dict(zip(blocks, np.split(np.array(solution.x), ends[:-1]), strict=True))
    x = np.zeros(len(shown))
    x[shown] = solution.z[: shown.sum()]
    bound, status = program.proven_bound(multipliers), str(solution.status)
    converged = status in ("Solved", "AlmostSolved")
    stopped = status == "CallbackTerminated" or clock.expired
    return Optimum(bound, -solution.obj_val, x, multipliers, converged, stopped)


def _is_below(state: Any, floor: float) -> bool:
    """Tell whether an iterate is near enough to show that the optimum is below the floor."""
    near = max(state.res_primal, state.res_dual) < _NEAR
    return bool(near and -min(state.cost_primal, state.cost_dual) < floor)


def _dual_cones(block: Block) -> list[Any]:
    import clarabel

    count = len(block.offset) // block.rows_per_cone
    match block.cone:
        case "zero":
            return []  # the multiplier of an equation is free
        case "nonnegative":
            return [clarabel.NonnegativeConeT(count)]
        case "second-order":
            return [clarabel.SecondOrderConeT(block.order)] * count
        case "semidefinite":
            return [clarabel.PSDTriangleConeT(block.order)] * count


def _settings(options: dict[str, Any]) -> Any:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.chordal_decomposition_enable = False  # the cones are cliques already
    settings.tol_gap_rel = 1e-6  # far below any gap that is worth proving
    for name, value in options.items():
        setattr(settings, name, value)
    return settings
