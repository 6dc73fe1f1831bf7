"""Solve a conic program, and keep only what its multipliers prove."""

import math
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from hybrid.bound.interior import Iterate, iterates
from hybrid.bound.normal_equations import NormalEquations
from hybrid.bound.program import Program
from hybrid.bound.standard_form import StandardForm
from hybrid.grid import Floats
from hybrid.runtime.clock import Clock

_STARTS = (5.0, 5.0), (1e3, 1e2)  # sizes of the slacks and the multipliers, tried in turn
MAX_ITERATIONS = 100
_PATIENCE = 6  # iterations near the optimum that do not raise the bound
_GAP = 2e-6  # relative; far below any gap that is worth proving
FEASIBLE, NEAR, _INSIDE = 1e-6, 1e-3, 0.1  # the most by which x misses a row


@dataclass(frozen=True)
class Goal:
    """When a solve has done enough. It also ends at the optimum."""

    bound: float = math.inf  # no higher bound is of use
    error: float = 0.0  # the bound may lie so far below the optimum
    share: float = 0.0  # or by this share of the way from the optimum up to the goal's bound
    give_up: float = 0.0  # stop at a cost below the goal's bound, if no row is missed by more

    def slack(self, cost: float) -> float:
        way = self.bound - cost if self.bound < math.inf else 0.0
        return max(self.error, self.share * way, _GAP * abs(cost))


@dataclass(frozen=True, eq=False)
class Optimum:
    bound: float  # proven by the multipliers; infinite where they prove that nothing is feasible
    x: Floats
    multipliers: Floats
    converged: bool  # x is near the optimum


class Solver:
    """Solves one program, for any number of costs. The later solves start part of the way in."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self._program, self._clock = program, clock
        self._form = StandardForm(program)
        self._system = NormalEquations(self._form)
        self._x = self._form.point(np.clip(0, program.lower, program.upper))  # of a cold start
        self._inside: list[Iterate] = []  # one that nearly meets the rows, and is still central

    def solve(self, goal: Goal | None = None, cost: Floats | None = None) -> Optimum:
        program = self._program if cost is None else self._program.with_cost(cost)
        central = (Iterate.central(self._form, self._x, *sizes) for sizes in _STARTS)
        found = []
        for start in chain(self._inside[:], central):
            optimum, done = self._attempt(program, goal or Goal(), start)
            found.append(optimum)
            if done:
                break
        return max(found, key=lambda optimum: optimum.bound)

    def _attempt(self, program: Program, goal: Goal, start: Iterate) -> tuple[Optimum, bool]:
        """Return the iterate that proves most, and whether another start would be of no use."""
        form, seen = self._form, self._form.cost(program.cost - program.discount)
        best, proven, idle, converged, done = start, -math.inf, 0, False, False
        for at in islice(iterates(form, self._system, seen, start), MAX_ITERATIONS):
            if not self._inside and at.missed < _INSIDE:
                self._inside.append(at)
            z, cost = form.multipliers(at.z), float(seen @ at.x)
            priced, earned = program.turned @ z, -float(program.offset @ z)
            play = float(abs(z) @ program.play)
            if earned - play + _least(program, -priced) > 0 and _is_empty(program, z):
                return Optimum(math.inf, form.variables(at.x), z, converged=False), True
            bound = earned - play + _least(program, program.cost - priced)
            excess = cost - bound - play - goal.slack(cost)
            idle += converged
            if bound > proven:
                best, proven, idle = at, bound, 0
                converged = at.missed < NEAR and excess < NEAR * (1 + abs(cost))
            solved = at.missed < FEASIBLE and excess < 0
            hopeless = at.missed < goal.give_up and max(cost, earned) < goal.bound
            done = solved or hopeless or proven > goal.bound or self._clock.expired
            if done or idle == _PATIENCE:
                break
        x, z = form.variables(best.x), form.multipliers(best.z)
        return Optimum(program.proven_bound(z), x, z, converged), done or converged


def solve(program: Program, clock: Clock, goal: Goal | None = None) -> Optimum:
    return Solver(program, clock).solve(goal)


def _least(program: Program, cost: Floats) -> float:
    """Return the least of a cost within the program's box, with no thought of rounding."""
    return float(np.minimum(cost * program.lower, cost * program.upper).sum())


def _is_empty(program: Program, multipliers: Floats) -> bool:
    """A program is refuted by proving that a cost of zero is above zero."""
    return program.with_cost(np.zeros_like(program.cost)).proven_bound(multipliers) > 0
