"""Mehrotra's predictor and corrector for a conic program, from a point that need not be feasible.

The multipliers soon meet their equations, and from then on each iterate bounds the cost. Where no
point is feasible, that bound rises without end. The caller decides what is proven, and when to end.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hybrid.bound.normal_equations import NormalEquations
from hybrid.bound.standard_form import StandardForm
from hybrid.grid import Floats

_SHORT, _LONG = 0.9, 0.99  # of the way to a cone's edge; a step goes further after a good guess
_RUINED = 1e-4  # a step should lower the residual of the rows, and not add so much
_LEFT, _LEAST_LEFT = 0.1, 1e-8  # of the dual residual, what round-off may leave in a step


@dataclass(frozen=True, eq=False)
class Iterate:
    x: Floats
    s: Floats  # the slacks, which are 0 for the equations
    z: Floats  # the multipliers
    residual: Floats  # of the rows

    @classmethod
    def of(cls, form: StandardForm, x: Floats, s: Floats, z: Floats) -> "Iterate":
        return cls(x, s, z, form.matrix @ x + form.offset - s)

    @classmethod
    def central(cls, form: StandardForm, x: Floats, slack: float, multiplier: float) -> "Iterate":
        """Start with the rows at x as the slacks, each pushed so far into its cone."""
        s = form.matrix @ x + form.offset
        s[: form.equations] = 0
        for group in form.groups:
            outside = (-group.scaling.depths(group.of(s))).clip(min=0)
            group.of(s)[:] += (outside + slack) * group.of(form.unit)
        return cls.of(form, x, s, multiplier * form.unit)

    @cached_property
    def missed(self) -> float:
        return float(abs(self.residual).max())


@dataclass(frozen=True, eq=False)
class _Step:
    x: Floats
    s: Floats  # scaled, as the cones say, and so is z
    z: Floats


def iterates(
    form: StandardForm, system: NormalEquations, cost: Floats, at: Iterate
) -> Iterator[Iterate]:
    """Go on until round-off puts an iterate outside its cones, or far from its rows."""
    while True:
        try:
            with np.errstate(all="raise", under="ignore"):
                before, at = at, _Linearised(form, system, cost, at).next()
        except (FloatingPointError, np.linalg.LinAlgError):
            return
        if not at.missed < _RUINED + 10 * before.missed:
            return
        yield at


class _Linearised:
    """The optimality conditions at an iterate."""

    def __init__(
        self, form: StandardForm, system: NormalEquations, cost: Floats, at: Iterate
    ) -> None:
        self._form, self._system, self._at = form, system, at
        self._cones = [(one, one.scaling(one.of(at.s), one.of(at.z))) for one in form.groups]
        system.factorise([scaling for _, scaling in self._cones])
        self._dual = cost - form.turned @ at.z
        self._point, self._scaled = np.zeros(len(at.s)), at.residual.copy()
        for group, scaling in self._cones:
            group.of(self._point)[:] = scaling.point
            group.of(self._scaled)[:] = scaling.of_slacks(group.of(at.residual)[:, None])[:, 0]

    def next(self) -> Iterate:
        at, form, point = self._at, self._form, self._point
        guess = self._step(-point, 1, np.inf)
        primal, dual = self._shares(guess, 1)
        gap = (point + primal * guess.s) @ (point + dual * guess.z)
        centring = min(gap / (point @ point), 1) ** 2
        target, wanted = centring * (point @ point) / form.unit.sum(), -point
        for group, scaling in self._cones:
            group.of(wanted)[:] += scaling.centred(target, group.of(guess.s), group.of(guess.z))
        # The rows are met no sooner than the gap closes, as they may leave no interior.
        step = self._step(wanted, 1 - centring, max(_LEFT * abs(self._dual).max(), _LEAST_LEFT))
        primal, dual = self._shares(step, _SHORT + (_LONG - _SHORT) * min(primal, dual))
        ds, dz = form.matrix @ step.x + (1 - centring) * at.residual, step.z
        ds[: form.equations] = 0
        for group, scaling in self._cones:
            group.of(dz)[:] = scaling.multiplier(group.of(dz))
        return Iterate.of(form, at.x + primal * step.x, at.s + primal * ds, at.z + dual * dz)

    def _step(self, wanted: Floats, share: float, error: float) -> _Step:
        """Remove the dual residual and a share of the primal. The steps add up as wanted."""
        x, z = self._system.solve(wanted - share * self._scaled, self._dual, error)
        s = wanted - z
        s[: self._form.equations] = 0
        return _Step(x, s, z)

    def _shares(self, step: _Step, most: float) -> Floats:
        """Return the shares of the primal and the dual step that go so far to the cones' edges."""
        both = np.array([step.s, step.z])
        over = [scaling.overshoots(group.of(both)) for group, scaling in self._cones]
        return np.asarray(most / np.max(over, axis=0, initial=most))
