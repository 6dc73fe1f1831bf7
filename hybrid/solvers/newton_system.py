"""The linear equations of a Newton step on an NLP's optimality conditions.

The matrix is [[H + D, J'], [J, 0]], with a trace taken off its zero diagonal.
"""

import numpy as np

from hybrid.grid import Flags, Floats
from hybrid.solvers.bridge import Expansion
from hybrid.solvers.symmetric import SymmetricSystem

_TRACE = 1e-10  # of the largest slope of each equation
_MOST_ERROR = 2.0  # times a step; round-off that has ruined the factors gives far more


class NewtonSystem:
    def __init__(self, at: Expansion) -> None:
        hessian, jacobian = at.hessian.tocoo(), at.jacobian.tocoo()
        self._count = count = jacobian.shape[1]
        rows, columns = (
            np.append(hessian.row, jacobian.col),
            np.append(hessian.col, count + jacobian.row),
        )
        self._system = SymmetricSystem(rows, columns, count + jacobian.shape[0])
        self._singular = False
        self.begin(at, np.zeros(count, dtype=bool))

    def begin(self, at: Expansion, fixed: Flags) -> None:
        """Prepare for a solve, in which these variables do not move."""
        self._moving = moving = np.append(~fixed, np.ones(len(at.constraints), dtype=bool))
        self._absent = np.flatnonzero(~(moving[self._system.rows] & moving[self._system.columns]))
        largest = np.ones(len(at.constraints))
        np.maximum.at(largest, at.jacobian.indices, abs(at.jacobian.data))
        self._trace = np.append(np.zeros(self._count), -_TRACE * largest)

    def factorise(self, at: Expansion, stiffness: Floats) -> bool:
        """Take D, and tell whether the problem is convex along its equations."""
        system = self._system
        values = system.fill(np.append(at.hessian.data, at.jacobian.data))
        values[self._absent] = 0
        values[system.diagonal] += self._trace + ~self._moving
        values[system.diagonal[: self._count]] += stiffness
        system.factorise()
        pivots = system.pivots()
        self._singular = not pivots.all()
        return bool(np.count_nonzero(pivots > 0) == self._count)

    def solve(self, load: Floats) -> Floats:
        return self._system.solve(load * self._moving)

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
        upper = self._system.upper
        twice = upper.data[self._system.diagonal] + self._trace
        return np.asarray(upper @ step + upper.T @ step - twice * step)
