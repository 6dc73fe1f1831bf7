"""The NLP's optimality conditions around a solved point, condensed onto one region."""

import numpy as np
from scipy.sparse import block_array, csc_array, diags_array, hstack

from hybrid.grid import Floats, Ints
from hybrid.solvers.ipopt import Iterate
from hybrid.solvers.scorer import Scorer
from hybrid.surrogate.partial_inverse import Factors

# Losses, voltages and forces below are in per unit.
_LEAST_STIFFNESS = 1e-2  # far below a real branch's, and enough to keep the matrix regular
_BINDING = 1e-5  # a variable this near to a limit is taken to be at it
_LEAST_MULTIPLIER = 1e-3  # resists the approach to a limit


class Condensed:
    """How the region's limited variables, scaled to voltages, answer forces and settings.

    The rest of the grid responds optimally. Its binding limits are steep quadratic penalties.
    """

    def __init__(
        self, scorer: Scorer, state: Iterate, pins: Ints, columns: Ints, devices: Ints
    ) -> None:
        self.state = state
        self.columns = columns
        self.settings = scorer.layout.settings[devices]
        self.unit = scorer.unit[columns]
        self.least_stiffness = _LEAST_STIFFNESS * scorer.study.network.base_mva
        self._penalties = _penalties(scorer, state, pins)
        self._penalties[columns] = self.least_stiffness / self.unit**2
        self._moving = moving = scorer.program.lower < scorer.program.upper
        moving[columns] = True
        moving[scorer.layout.settings] = False

        jacobian, hessian = scorer.bridge.linearise(state.x, state.row_multipliers)
        hessian = (hessian + diags_array(self._penalties)).tocsc()
        unknown = np.concatenate([moving, np.ones(jacobian.shape[0], dtype=bool)])
        equations = block_array([[hessian, jacobian.T], [jacobian, None]], format="csr")[unknown]
        size, count = equations.shape[0], len(columns)
        place = np.cumsum(moving) - 1
        forces = csc_array((1 / self.unit, (place[columns], np.arange(count))), (size, count))
        self._loads = hstack([forces, -equations[:, self.settings]], format="csc")

        # Swapping each equation with the variable that it mainly decides fills the zero diagonal.
        decided = scorer.layout.decided
        variable = place[decided[moving[decided]]]
        equation = moving.sum() + np.flatnonzero(moving[decided])
        order = np.arange(size)
        order[variable], order[equation] = equation, variable
        self._factors = Factors(equations[:, unknown], order)

        block = self._factors.project(self._loads)
        block = (block + block.T) / 2
        self.compliance = block[:count, :count]
        self.response = block[:count, count:]
        self.curvature = hessian[:, self.settings][self.settings].toarray() - block[count:, count:]

    def step(self, force: Floats, change: Floats, multipliers: Floats) -> Iterate:
        """Return the whole grid's state after a force on the region and a change of settings."""
        state, count = self.state, self._moving.sum()
        step = self._factors.solve(self._loads @ np.concatenate([force, change]))
        x = state.x.copy()
        x[self._moving] += step[:count]
        x[self.settings] += change
        before = state.bound_multipliers
        binding = abs(before) > self._penalties * _BINDING / 10
        after = before + binding * self._penalties * (x - state.x)
        after[self.columns] = multipliers / self.unit
        return Iterate(x, state.row_multipliers + step[count:], after)


def _penalties(scorer: Scorer, state: Iterate, pins: Ints) -> Floats:
    """Return a stiffness for each variable: high at a limit or a pin, low away from them."""
    lower, upper = scorer.box(*scorer.setting_range, pins)
    room = np.minimum(state.x - lower, upper - state.x).clip(min=0) / scorer.unit.clip(max=1e9)
    force = (
        abs(state.bound_multipliers)
        + _LEAST_MULTIPLIER * scorer.study.network.base_mva / scorer.unit
    )
    force = np.where(lower == upper, scorer.price / 10, force)  # a pin never lets go
    return np.asarray(force / (scorer.unit * (room + _BINDING)))
