"""A small block of a large sparse inverse, at a cost that hardly depends on the whole."""

from functools import cached_property, partial

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu, spsolve_triangular

from hybrid.grid import Floats, Ints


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
        lower, diagonal, upper, graph, entry = self._parts
        entering, leaving = entry[loads.indices], self._lu.perm_c[loads.indices]
        sources = np.union1d(entering, leaving)
        part = np.flatnonzero(np.isfinite(dijkstra(graph, indices=sources, min_only=True)))
        shape = len(part), loads.shape[1]
        right, left = (
            csc_array((loads.data, part.searchsorted(rows), loads.indptr), shape)
            for rows in (entering, leaving)
        )
        solve = partial(spsolve_triangular, unit_diagonal=True, overwrite_A=True, overwrite_b=True)
        halfway = solve(lower[:, part][part], right.toarray("F"))
        halfway /= diagonal[part, None]
        return np.asarray(left.T @ solve(upper[part][:, part], halfway, lower=False))

    @cached_property
    def _parts(self) -> tuple[csc_array, Floats, csr_array, csr_array, Ints]:
        """L, D and U, which unknowns each one feeds, and where each row of the matrix enters."""
        lower, upper = csc_array(self._lu.L), csr_array(self._lu.U)
        graph = csr_array(abs(lower.T) + abs(upper))
        diagonal = upper.diagonal()
        upper = csr_array(diags_array(1 / diagonal) @ upper)
        upper.sort_indices()
        lower.sort_indices()
        return lower, diagonal, upper, graph, self._lu.perm_r[np.argsort(self._row_order)]
