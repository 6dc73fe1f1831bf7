"""The limits outside a region that its surrogate gets wrong, and so has to take in.

To the surrogate, such a limit is a spring: a slack one does not stop a step, and one that binds
does not let go.
"""

import numpy as np

from hybrid.grid import Floats, Ints
from hybrid.solvers.ipopt import Iterate
from hybrid.solvers.scorer import Scorer

_OVERSHOOT = 1e-4  # p.u. of voltage
_WRONG_FORCE = 0.01  # p.u. of loss for each p.u. of voltage
_MOST_JOINING = 100  # of each kind, for the cost grows with the cube of their number


class Outside:
    def __init__(
        self, scorer: Scorer, before: Iterate, after: Iterate, pins: Ints, columns: Ints
    ) -> None:
        """`after` is the surrogate's prediction, and `columns` are the region's own limits."""
        lower, upper = scorer.box(*scorer.setting_range, pins)
        outside = np.isfinite(scorer.unit)
        outside[columns] = False
        # A limit that was broken already is the business of the region that it lies in.
        was, now = (abs(scorer.excess(state.x, lower, upper)) for state in (before, after))
        self.broken = _worst(outside * (now - was), _OVERSHOOT)
        turned = (
            outside & (lower < upper) & (before.bound_multipliers * after.bound_multipliers < 0)
        )
        force = abs(after.bound_multipliers) * np.where(turned, scorer.unit, 0)
        self.released = _worst(force, _WRONG_FORCE * scorer.study.network.base_mva)


def _worst(errors: Floats, allowed: float) -> Ints:
    columns = np.flatnonzero(errors > allowed)
    return columns[np.argsort(-errors[columns])[:_MOST_JOINING]]
