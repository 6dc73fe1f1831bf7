"""Newton steps to the optimum of a large NLP, which leave Ipopt only to confirm it.

This is a primal-dual interior-point method with no line search. Its linear algebra is several
times quicker than Ipopt's, and where it goes astray Ipopt starts afresh. A limit may be broken at
a price, so the steps converge for a candidate that cannot meet its limits too.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hybrid.grid import Flags, Floats
from hybrid.runtime.clock import Clock
from hybrid.solvers.barrier import Barrier, Centring, SoftBounds, Step
from hybrid.solvers.bridge import Bridge
from hybrid.solvers.ipopt import FarIterate, Iterate, is_steady
from hybrid.solvers.newton_system import NewtonSystem

_COLD, _FAR, _WARM = Centring(0.5, 0.01), Centring(0.1, 0.01), Centring(1e-3, 1e-3)
_UNBLOCKING = Centring(100.0, 0.01)  # from here a multiplier can climb to the price of its limit
_DEAR = 0.9  # of a price
_TO_BOUNDARY = 0.99
_SETTLED, _SETTLING_STEPS = 1e-7, 8  # of the objective; the most that it varies over so many
_LAST_BARRIERS = 5  # times the one that is asked for
# Products of a step's two lengths. A run starts again after so many steps that are blocked, and a
# short step that is not convex most likely heads for a saddle.
_BLOCKED, _MOST_BLOCKED, _SHORT = 0.01, 4, 0.1

# A damping is a curvature that is added to each variable, in MW for a square p.u. of voltage.
_LEAST_DAMPING, _FIRST_DAMPING, _MOST_DAMPING = 1e-5, 1e-3, 1e8
_MORE_DAMPING, _LESS_DAMPING = 8.0, 4.0
_LAST_DAMPING = 0.01  # ends the drift along flat directions, which keeps the equations unmet
_BESIDE_FLAT = 1e-3  # the share of the damping that the other variables get, where some are flat
_KEPT_BARRIER = 3e-4  # of what the damping cost the last step; a lower one would jam the point


@dataclass(frozen=True)
class Accuracy:
    barrier: float  # MW
    violation: float  # of an equation
    slope: float  # of the Lagrangian
    iterations: int  # the most that it is given


EXACT = Accuracy(1e-8, 5e-8, 5e-6, 80)
# The barrier that is left standing keeps the problem convex, and the point off its limits.
ROUGH = Accuracy(1e-3, 1e-2, 1.0, 200)


@dataclass(frozen=True, eq=False)
class Task:
    """What changes from one solve to the next.

    Along the variables that are `flat`, the problem need only be convex for each step. To ask that
    of every direction would let one place where it is not slow the whole grid down.
    """

    bounds: SoftBounds
    rows: Floats  # the value of each equation
    flat: Flags
    accuracy: Accuracy


class SettledIterate(Iterate):
    """No solution yet, but its flat variables only creep on, and gain next to nothing."""


class Newton:
    def __init__(self, bridge: Bridge, clock: Clock) -> None:
        self.bridge, self.clock = bridge, clock

    def solve(self, task: Task, start: Iterate | Floats) -> tuple[Iterate, float] | None:
        """Return a local optimum and its objective, or None if none was reached."""
        x = start.x if isinstance(start, Iterate) else start
        cold = Iterate(x, np.zeros_like(task.rows), np.zeros_like(x))
        centring = _FAR if isinstance(start, FarIterate) else _WARM
        # The multipliers of a point that breaks a limit show its price, and mislead.
        if not isinstance(start, Iterate) or _pays_a_price(start, task.bounds):
            centring, start = _COLD, cold
        with np.errstate(all="ignore"):  # a run that goes astray ends on its first NaN
            run = _Run(self, task, start, centring)
            for _ in range(task.accuracy.iterations):
                if run.is_solved:
                    return run.iterate, run.at.objective
                if run.has_settled:
                    return SettledIterate.of(run.iterate), run.at.objective
                if not run.advance():
                    break
                if run.blocked >= _MOST_BLOCKED and centring is not _UNBLOCKING:
                    centring = _UNBLOCKING
                    run = _Run(self, task, cold, centring)
        return None

    @cached_property
    def system(self) -> NewtonSystem:
        program = self.bridge.program
        return NewtonSystem(self.bridge.expand(program.start, np.zeros_like(program.row_lower)))


def _pays_a_price(start: Iterate, bounds: SoftBounds) -> bool:
    return bool((abs(start.bound_multipliers) > _DEAR * bounds.price).any())


class _Run:
    """The iterations from one start."""

    def __init__(self, newton: Newton, task: Task, start: Iterate, centring: Centring) -> None:
        self._bridge, self._system, self._clock = newton.bridge, newton.system, newton.clock
        self._task = task
        self._barrier = barrier = Barrier(task.bounds, start, centring)
        self._weights = np.where(barrier.fixed, 0, task.bounds.unit**-2)
        self._shares = np.where(task.flat | ~task.flat.any(), 1, _BESIDE_FLAT)
        self._damping = self._moved = 0.0
        self.blocked = 0
        self._last_objectives: list[float] = []  # since the barrier has fallen all the way
        self._move_to(np.where(barrier.fixed, task.bounds.lower, start.x), start.row_multipliers)
        self._system.begin(self.at, barrier.fixed)

    @property
    def is_solved(self) -> bool:
        return self._is_level and self._violation < self._task.accuracy.violation

    @property
    def has_settled(self) -> bool:
        flat = bool(self._task.flat.any())
        return flat and is_steady(self._last_objectives, _SETTLING_STEPS, _SETTLED)

    def advance(self) -> bool:
        """Take one step, and tell whether there was one."""
        if not (np.isfinite(self._load).all() and (step := self._damped_step())):
            return False
        barrier, x, multipliers = self._barrier, self.iterate.x, self.iterate.row_multipliers
        lengths = barrier.lengths(step, max(_TO_BOUNDARY, 1 - barrier.products.mean()))
        barrier.gaps, barrier.forces = barrier.after(step, lengths)
        self.blocked += lengths.prod() < _BLOCKED and self._violation > ROUGH.violation
        self._moved = float((self._weights * self._shares) @ step.x**2)
        # With no multipliers to start from, even a blocked step has the best guess at them.
        share = lengths[0] if multipliers.any() else 1.0
        self._move_to(x + lengths[0] * step.x, multipliers + share * step.row_multipliers)
        return True

    def _move_to(self, x: Floats, multipliers: Floats) -> None:
        barrier, accuracy = self._barrier, self._task.accuracy
        self.at = at = self._bridge.expand(x, multipliers)
        slope, unmet = at.gradient + at.jacobian.T @ multipliers, self._task.rows - at.constraints
        pull = np.where(barrier.fixed, -slope, barrier.multipliers)
        self.iterate = Iterate(x, multipliers, pull)
        self._load, self._stiffness = np.append(-slope - pull, unmet), barrier.linearise(x)
        self._violation = float(abs(np.append(unmet, barrier.miss)).max())
        centred = barrier.products.max() < _LAST_BARRIERS * accuracy.barrier
        self._is_level = bool(centred and abs(slope + pull).max() < accuracy.slope)
        if barrier.products.mean() < _LAST_BARRIERS * EXACT.barrier:
            self._last_objectives.append(at.objective)

    def _damped_step(self) -> Step | None:
        """Damp more until the equations are solved soundly, and the step leads to a minimum."""
        system, barrier, task = self._system, self._barrier, self._task
        mean = barrier.products.mean()
        least = np.clip(mean, _LEAST_DAMPING, _FIRST_DAMPING)
        if self._is_level:
            least = max(_LAST_DAMPING, _LESS_DAMPING * self._damping)
        damping = max(self._damping / _LESS_DAMPING, least)
        # At the end, the damping for one place that is not quite convex would stall all the rest.
        lenient = task.flat.any() or mean < _LAST_BARRIERS * task.accuracy.barrier
        while damping < _MOST_DAMPING:
            self._clock.check()
            added = self._weights * np.maximum(damping * self._shares, least)
            convex = system.factorise(self.at, self._stiffness + added)
            if convex or lenient:
                kept = min(mean, _KEPT_BARRIER * damping * self._moved)
                step = barrier.direction(system, self._load, max(task.accuracy.barrier, kept))
                if np.isfinite(step.x).all() and (convex or self._leads_downhill(step)):
                    self._damping = damping
                    return step
            damping = max(damping * _MORE_DAMPING, _FIRST_DAMPING)
        return None

    def _leads_downhill(self, step: Step) -> bool:
        return self._barrier.lengths(step).prod() > _SHORT and self._system.curvature(step.x) > 0
