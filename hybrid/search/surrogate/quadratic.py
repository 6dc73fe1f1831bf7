"""A quadratic model of one region, which prices a move in microseconds.

With d the change of the settings and w the freedom that the generators have left:

    minimise    slope @ d + d @ curvature @ d / 2 + w @ w / 2
    subject to  lower <= centre + sensitivity @ d + freedom @ w <= upper

The rows are the region's voltages, reactive outputs and branch loadings, so limits bind and let
go as they would in the NLP. A candidate changes only the bounds, which suits a dual QP method.
"""

from dataclasses import dataclass

import daqp
import numpy as np
from scipy.linalg import eigh

from hybrid.grid import Floats
from hybrid.search.surrogate.kkt import Condensed
from hybrid.solvers.ipopt import Iterate

NO_CEILING = 1e30
_SOFT = 8  # DAQP's mark for a constraint that may be broken at a price
_SURCHARGE = 10  # on the scorer's price, so that no move pays for a broken limit
_RANK_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Estimate:
    """The model's answer for one choice of settings and bounds."""

    cost: float  # MW, up to a constant
    change: Floats
    rows: Floats
    multipliers: Floats
    penalty: float = 0.0  # the part of the cost that is for broken constraints on the settings


class Surrogate:
    weight = 1.0  # how many times its cost counts the loss of one operating point

    def __init__(self, system: Condensed, price: Floats) -> None:
        self._system = system
        self._price = _SURCHARGE * price[system.columns] * system.unit
        self._origin = system.state.x[system.columns] / system.unit
        compliances, modes = eigh(system.compliance, driver="evd")
        kept = abs(compliances) * system.least_stiffness > _RANK_TOLERANCE
        self._modes, self._stiffness = modes[:, kept], 1 / compliances[kept]

        # Stiffen each mode that is not convex, then complete the square in the modes.
        modes, multipliers = self._modes, system.state.bound_multipliers
        convex = np.maximum(self._stiffness, system.least_stiffness)
        along = modes.T @ system.response
        resisted = (convex - self._stiffness)[:, None] * along
        pull = multipliers[system.columns] * system.unit
        drift = modes.T @ pull / convex
        self.centre = self._origin + modes @ drift
        self.freedom = np.ascontiguousarray(modes / np.sqrt(convex))
        self.sensitivity = system.response - modes @ (resisted / convex[:, None])
        self.curvature = system.curvature + (along - resisted / convex[:, None]).T @ resisted
        self.slope = resisted.T @ drift - system.response.T @ pull - multipliers[system.settings]
        self.reset()

    def reset(self) -> None:
        """Forget the QP's warm start, so that earlier work leaves no trace in the last digits."""
        self._qp = soft_qp(np.eye(self.freedom.shape[1]), self.freedom, self._price)

    def estimate(
        self, change: Floats, lower: Floats, upper: Floats, ceiling: float
    ) -> Estimate | None:
        """Price a change of settings within these bounds. None means: dearer than `ceiling`."""
        own = float(change @ (self.slope + self.curvature @ change / 2))
        if own > ceiling:
            return None
        shifted = met = self.centre + self.sensitivity @ change
        penalty = 0.0
        if exact := self._system.setting_rows:
            places, met = exact.places, shifted.copy()
            shifted[places] = exact.values(change) / self._system.unit[places]
            met[places] = shifted[places].clip(lower[places], upper[places])
            penalty = float(self._price @ abs(shifted - met))
            if (own := own + penalty) > ceiling:
                return None
        self._qp.settings = {"fval_bound": ceiling - own}
        self._qp.update(bupper=upper - met, blower=lower - met)
        w, cost, status, details = self._qp.solve()
        if status <= 0 or own + cost > ceiling:
            return None
        return Estimate(own + cost, change, shifted + self.freedom @ w, details["lam"], penalty)

    def predict(self, estimate: Estimate) -> Iterate:
        """Return the whole grid's state under an estimate, for Ipopt to start from."""
        moved = estimate.rows - self._origin - self._system.response @ estimate.change
        force = self._modes @ (self._modes.T @ moved * self._stiffness)
        return self._system.step(force, estimate.change, estimate.multipliers)


def soft_qp(hessian: Floats, matrix: Floats, price: Floats) -> daqp.Model:
    """Set up a QP whose rows may be broken at these prices. Its bounds come with each solve."""
    rows, size = matrix.shape
    qp = daqp.Model()
    wide = np.ones(rows)
    qp.setup(hessian, np.zeros(size), matrix, wide, -wide, np.full(rows, _SOFT, np.intc))
    qp.settings = {"primal_tol": 1e-8, "iter_limit": 20 * rows}
    give = 1e-2 / price
    qp.soft_weights(rho_l=give, rho_u=give, w_l=price, w_u=price)
    return qp
