"""The bounds of an NLP as an interior-point method holds them. Each may be broken at a price."""

from dataclasses import dataclass

import numpy as np

from hybrid.grid import Floats
from hybrid.solvers.ipopt import Iterate
from hybrid.solvers.newton_system import NewtonSystem

_HIGHEST_PRICE = 1e9  # stands in for an infinite one
_CLOSED = 1e-9  # of a variable's unit; bounds that are nearer together make an equation
_INSIDE = 0.01  # of the price; a multiplier starts no nearer to it
_CORRECTIONS, _LONG_ENOUGH = 2, 0.9  # of one step, unless it has this length
_LONGER, _SPREAD = 0.3, 10.0  # what a correction aims for: in length, and around the barrier
_OPPOSED = np.array([[1.0], [-1.0]])


@dataclass(frozen=True, eq=False)
class SoftBounds:
    lower: Floats
    upper: Floats
    price: Floats  # for each unit beyond a bound; infinite where it must hold
    unit: Floats  # so much of a variable counts like 1 p.u. of voltage


@dataclass(frozen=True)
class Centring:
    """How far a start is moved off the bounds that it lies on."""

    barrier: float  # the product of each gap and its multiplier, in MW
    room: float  # as a voltage; it is left by a bound whose multiplier is 0


@dataclass(frozen=True, eq=False)
class Step:
    x: Floats
    row_multipliers: Floats
    gaps: Floats
    forces: Floats


class Barrier:
    """Each finite bound, as side * (x - limit) + room - excess = 0.

    `gaps` has a row for the room and one for the excess. `forces` has their multipliers, which add
    up to the price. The start need not meet the equation, so x itself can stay where it is.
    """

    def __init__(self, bounds: SoftBounds, start: Iterate, centring: Centring) -> None:
        self.fixed = (bounds.lower == bounds.upper) & np.isinf(bounds.price)
        limits = np.array([bounds.upper, bounds.lower])
        row, column = np.nonzero(np.isfinite(limits) & ~self.fixed)
        self._column, self._side, self._limit = column, 1.0 - 2 * row, limits[row, column]
        price, unit = bounds.price[column].clip(max=_HIGHEST_PRICE), bounds.unit[column]

        # Keep room - give * force as the start has it, and make room * force the barrier.
        barrier, pull = centring.barrier, self._side * start.bound_multipliers[column]
        give = (centring.room * unit) ** 2 / barrier
        lead = -self._beyond(start.x) - give * pull.clip(min=0)
        larger = (np.sqrt(lead**2 + 4 * barrier * give) + abs(lead)) / 2
        force = np.where(lead > 0, barrier / larger, larger / give)
        closed = (bounds.upper - bounds.lower)[column] < _CLOSED * unit
        force[closed] = np.maximum((price + pull) / 2, _INSIDE * price)[closed]
        force = force.clip(max=(1 - _INSIDE) * price)
        self.forces = np.array([force, price - force])
        self.gaps = barrier / self.forces
        self.linearise(start.x)

    @property
    def products(self) -> Floats:
        return np.asarray(self.gaps * self.forces)

    @property
    def multipliers(self) -> Floats:
        return self._summed(self._side * self.forces[0])

    def linearise(self, x: Floats) -> Floats:
        """Return the stiffness that the bounds give each variable."""
        self.miss = self._beyond(x) + self.gaps[0] - self.gaps[1]
        self._ratios = self.gaps / self.forces
        self._stiffness = 1 / (self._ratios[0] + self._ratios[1])
        return self._summed(self._stiffness)

    def direction(self, system: NewtonSystem, load: Floats, least: float) -> Step:
        """Lower the barrier as far as seems possible, but not below the least.

        This is Mehrotra's predictor and corrector, with Gondzio's corrections for what blocks it.
        """
        products, mean = self.products, self.products.mean()
        step = self._step(system, load, -products)
        lengths = self.lengths(step)
        fall = np.multiply(*self.after(step, lengths)).mean() / mean
        target = max(mean * min(fall, 1) ** 3, least)
        change = target - products
        if least < max(target, mean / 2):  # or the barrier stands, and only the point moves
            change -= lengths.prod() * step.gaps * step.forces
        step = self._step(system, load, change)
        lengths = self.lengths(step)
        for _ in range(_CORRECTIONS):
            if lengths.min() > _LONG_ENOUGH:
                break
            hoped = np.multiply(*self.after(step, (lengths + _LONGER).clip(max=1)))
            low, high = target / _SPREAD, target * _SPREAD
            more = (hoped.clip(low, high) - hoped).clip(min=-high)
            other = self._step(system, load, change + more)
            if (longer := self.lengths(other)).prod() <= lengths.prod():
                break
            step, lengths, change = other, longer, change + more
        return self._step(system, load, change, refined=True)

    def lengths(self, step: Step, share: float = 1.0) -> Floats:
        """Return how far the gaps and the forces can follow a step, losing at most this share."""
        falls = [(step.gaps / self.gaps).min(), (step.forces / self.forces).min()]
        return np.asarray(share / np.maximum(np.negative(falls), share))

    def after(self, step: Step, lengths: Floats) -> tuple[Floats, Floats]:
        return self.gaps + lengths[0] * step.gaps, self.forces + lengths[1] * step.forces

    def _step(
        self, system: NewtonSystem, load: Floats, change: Floats, *, refined: bool = False
    ) -> Step:
        """Solve for the step that changes each product of a gap and its force by so much."""
        opening, count = change / self.forces, len(self.fixed)
        shift = self.miss + opening[0] - opening[1]
        load = load.copy()
        load[:count] -= self._summed(self._side * self._stiffness * shift)
        x, rows = np.split((system.refined if refined else system.solve)(load), [count])
        forces = _OPPOSED * (self._stiffness * (self._side * x[self._column] + shift))
        return Step(x, rows, opening - self._ratios * forces, forces)

    def _beyond(self, x: Floats) -> Floats:
        return np.asarray(self._side * (x[self._column] - self._limit))

    def _summed(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._column, values, len(self.fixed)), dtype=float)
