"""A sparse symmetric matrix that is factorised again and again, with new values in one pattern.

The order is chosen once, and no time goes to pivoting. So no entry of the diagonal may be zero: the
caller puts a trace there, which is positive for a variable and negative for an equation.
"""

import numpy as np
import qdldl
from scipy.sparse import csc_array

from hybrid.grid import Floats, Ints


class SymmetricSystem:
    def __init__(self, rows: Ints, columns: Ints, size: int) -> None:
        """Take the places of the entries in the upper triangle. Several may share one."""
        keys = np.append(columns.astype(np.int64) * size + rows, np.arange(size) * (size + 1))
        places, entry = np.unique(keys, return_inverse=True)
        self._entry, self.diagonal = entry[:-size], entry[-size:]  # places among the values
        self.columns, self.rows = np.divmod(places, size)
        starts = np.searchsorted(self.columns, np.arange(size + 1))
        self.upper = csc_array((1.0 * (self.rows == self.columns), self.rows, starts), (size, size))
        self._factors = qdldl.Solver(self.upper, upper=True)

    def fill(self, entries: Floats) -> Floats:
        """Add the entries up, and return the matrix's own values for any further change."""
        values: Floats = self.upper.data
        values[:] = np.bincount(self._entry, entries, len(values))
        return values

    def factorise(self) -> None:
        self._factors.update(self.upper, upper=True)

    def pivots(self) -> Floats:
        """QDLDL stops at a pivot of zero, and says nothing."""
        return np.asarray(self._factors.factors()[1])

    def solve(self, load: Floats) -> Floats:
        return np.asarray(self._factors.solve(load))
