"""A small block of a large sparse inverse, at a cost that hardly depends on the whole."""

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu, spsolve_triangular

from hybrid.grid import Flags, Floats, Ints


class Factors:
    """The LU factors of a matrix whose rows, taken in `row_order`, have a strong diagonal."""

    def __init__(self, matrix: csr_array, row_order: Ints) -> None:
        self._row_order = row_order
        try:
            self._lu = splu(
                matrix[row_order].tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=1e-6,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise np.linalg.LinAlgError(error) from error

    def solve(self, load: Floats) -> Floats:
        return np.asarray(self._lu.solve(load[self._row_order]))

    def project(self, loads: csc_array) -> Floats:
        """Return loads.T @ inverse @ loads, using only the part of the factors that they reach."""
        lu = self._lu
        by_row = csr_array(loads)
        entering = by_row[self._row_order[np.argsort(lu.perm_r)]]
        leaving = by_row[np.argsort(lu.perm_c)]
        lower, upper = lu.L, lu.U
        part = np.flatnonzero(_reach(lower.T, entering) | _reach(upper, leaving))
        lower, upper = lower[:, part][part], upper[:, part][part]
        halfway = spsolve_triangular(lower, entering[part].toarray("F"), unit_diagonal=True)
        return np.asarray(leaving[part].T @ spsolve_triangular(upper, halfway, lower=False))


def _reach(graph: csr_array, loads: csr_array) -> Flags:
    sources = np.flatnonzero(np.diff(loads.indptr))
    hops: Floats = dijkstra(abs(graph), indices=sources, min_only=True, unweighted=True)
    return np.isfinite(hops)
