"""The linear equations of a Newton step on an NLP's optimality conditions.

The matrix is [[H + D, J'], [J, 0]]. With a trace taken off its zero diagonal it can be factorised
in any order, so the order is chosen once, and no time goes to pivoting.
"""

import numpy as np
import qdldl
from scipy.sparse import csc_array

from hybrid.grid import Flags, Floats
from hybrid.solvers.bridge import Expansion

_TRACE = 1e-10  # of the largest slope of each equation
_MOST_ERROR = 2.0  # times a step; round-off that has ruined the factors gives far more


class NewtonSystem:
    def __init__(self, at: Expansion) -> None:
        hessian, jacobian = at.hessian.tocoo(), at.jacobian.tocoo()
        self._count = count = jacobian.shape[1]
        size = count + jacobian.shape[0]
        each = np.arange(size)
        rows = np.concatenate([hessian.row, jacobian.col, each])
        columns = np.concatenate([hessian.col, count + jacobian.row, each])
        places, entry = np.unique(columns * size + rows, return_inverse=True)
        self._entry, self._diagonal = entry[:-size], entry[-size:]
        self._columns, rows = np.divmod(places, size)
        starts = np.searchsorted(self._columns, np.arange(size + 1))
        self._upper = csc_array((1.0 * (rows == self._columns), rows, starts), (size, size))
        self._factors = qdldl.Solver(self._upper, upper=True)
        self._singular = False
        self.begin(at, np.zeros(count, dtype=bool))

    def begin(self, at: Expansion, fixed: Flags) -> None:
        """Prepare for a solve, in which these variables do not move."""
        self._moving = moving = np.append(~fixed, np.ones(len(at.constraints), dtype=bool))
        self._absent = np.flatnonzero(~(moving[self._upper.indices] & moving[self._columns]))
        largest = np.ones(len(at.constraints))
        np.maximum.at(largest, at.jacobian.indices, abs(at.jacobian.data))
        self._trace = np.append(np.zeros(self._count), -_TRACE * largest)

    def factorise(self, at: Expansion, stiffness: Floats) -> bool:
        """Take D, and tell whether the problem is convex along its equations."""
        entries = np.append(at.hessian.data, at.jacobian.data)
        values: Floats = self._upper.data
        values[:] = np.bincount(self._entry, entries, len(values))
        values[self._absent] = 0
        values[self._diagonal] += self._trace + ~self._moving
        values[self._diagonal[: self._count]] += stiffness
        self._factors.update(self._upper, upper=True)
        pivots = self._factors.factors()[1]
        self._singular = not pivots.all()  # QDLDL then stops, and says nothing
        return bool(np.count_nonzero(pivots > 0) == self._count)

    def solve(self, load: Floats) -> Floats:
        return np.asarray(self._factors.solve(load * self._moving))

    def refined(self, load: Floats) -> Floats:
        """Solve, and take out the round-off and the trace's error. It is NaN if they are large."""
        step = self.solve(load)
        correction = self.solve(load - self._times(step))
        sound = not self._singular and abs(correction).max() <= _MOST_ERROR * abs(step).max()
        return step + correction if sound else np.full_like(step, np.nan)

    def curvature(self, x: Floats) -> float:
        step = np.pad(x, (0, len(self._moving) - len(x)))
        return float(step @ self._times(step))

    def _times(self, step: Floats) -> Floats:
        twice = self._upper.data[self._diagonal] + self._trace
        return np.asarray(self._upper @ step + self._upper.T @ step - twice * step)
