"""The variables of a relaxation: the products W_ij = V_i conj(V_j), in well-scaled coordinates.

Across a short branch W_ii, W_jj and W_ij agree to many digits, and the flow is their difference
times a large admittance. A solver stalls on that, so the differences are the variables. Beside
W_ii for each node, a pair i < j whose voltages typically differ by s has

    fall = (W_ii - W_jj) / s,    turn = Im W_ij / s,    spread = |V_i - V_j|² / s².

Where a load or a limit follows |V| itself, that is a variable too.

An expression is a sparse matrix, real or complex, with a column for each variable.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from hybrid.bound.circuit import Circuit
from hybrid.grid import Flags, Floats, Ints
from hybrid.verify import Complexes

# A relaxation may drive far more than 1 p.u. of current through a very short branch, so the
# impedance of such a branch would understate the difference across it.
MIN_SCALE = 1e-2

_FALL, _TURN, _SPREAD = range(3)


def times(factors: Flags | Floats | Complexes, expression: csr_array) -> csr_array:
    """Multiply each row by its own factor."""
    rows = expression.tocsr()
    data = rows.data * np.repeat(factors, np.diff(rows.indptr))
    return csr_array((data, rows.indices.copy(), rows.indptr.copy()), rows.shape)


def select(columns: Ints, width: int, factors: Floats | float = 1.0) -> csr_array:
    """Return an expression whose rows are these variables, each times its factor."""
    entries = np.ones(len(columns)) * factors, columns, np.arange(len(columns) + 1)
    return csr_array(entries, (len(columns), width))


class Products:
    """The products within each clique. Methods take arrays of nodes and give a row for each."""

    def __init__(self, circuit: Circuit, cliques: Sequence[Ints], more_columns: int) -> None:
        """The products are the first `size` variables of an expression, and others follow."""
        self._circuit = circuit
        pairs = {pair for nodes in cliques for pair in combinations(sorted(nodes.tolist()), 2)}
        self.first, self.second = np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2).T
        self._keys = self.first * len(circuit) + self.second
        self._scale = _typical_differences(circuit.graph, self.first, self.second)
        self.linear_nodes = circuit.linear_nodes
        self.size = len(circuit) + 3 * len(pairs) + len(self.linear_nodes)
        self.width = self.size + more_columns

    def scale(self, i: Ints, j: Ints) -> Floats:
        """A typical size of |V_i - V_j|, and 0 where i = j."""
        return np.where(i == j, 0, self._scale[self._pair(i, j)])

    def square(self, i: Ints) -> csr_array:
        """|V_i|²"""
        return select(i, self.width)

    @property
    def magnitudes(self) -> csr_array:
        """|V| at each of the linear nodes."""
        return select(np.arange(self.size - len(self.linear_nodes), self.size), self.width)

    def polynomial(self, linear: Floats | Complexes, square: Floats | Complexes) -> csr_array:
        """linear |V| + square |V|², at every node."""
        count = len(self._circuit)
        magnitudes = select(self.linear_nodes, count).T.tocsr() @ self.magnitudes
        return times(linear, magnitudes) + times(square, self.square(np.arange(count)))

    def fall(self, i: Ints, j: Ints) -> csr_array:
        """|V_i|² - |V_j|²"""
        return select(self._column(_FALL, i, j), self.width, np.sign(j - i) * self.scale(i, j))

    def turn(self, i: Ints, j: Ints) -> csr_array:
        """Im V_i conj(V_j)"""
        return select(self._column(_TURN, i, j), self.width, np.sign(j - i) * self.scale(i, j))

    def spread(self, i: Ints, j: Ints) -> csr_array:
        """|V_i - V_j|²"""
        return select(self._column(_SPREAD, i, j), self.width, self.scale(i, j) ** 2)

    def drop(self, i: Ints, j: Ints) -> csr_array:
        """V_i conj(V_i - V_j)"""
        return (self.fall(i, j) + self.spread(i, j)) / 2 - 1j * self.turn(i, j)

    def box(self) -> tuple[Floats, Floats]:
        """Return the least and the greatest value that the voltage limits allow each variable."""
        vmin, vmax = self._circuit.vmin, self._circuit.vmax
        i, j, scale = self.first, self.second, self._scale
        turn = vmax[i] * vmax[j] / scale
        spread = ((vmax[i] + vmax[j]) / scale) ** 2
        lower = [vmin**2, (vmin[i] ** 2 - vmax[j] ** 2) / scale, -turn, np.zeros_like(spread)]
        upper = [vmax**2, (vmax[i] ** 2 - vmin[j] ** 2) / scale, turn, spread]
        lower.append(vmin[self.linear_nodes])
        upper.append(vmax[self.linear_nodes])
        return np.concatenate(lower), np.concatenate(upper)

    @property
    def column_nodes(self) -> Ints:
        """Two rows: the nodes that each variable belongs to."""
        nodes, pairs = np.arange(len(self._circuit)), [self.first, self.second]
        return np.hstack([[nodes] * 2, pairs, pairs, pairs, [self.linear_nodes] * 2])

    @property
    def spread_columns(self) -> Ints:
        return len(self._circuit) + _SPREAD * len(self._keys) + np.arange(len(self._keys))

    def _pair(self, i: Ints, j: Ints) -> Ints:
        keys = np.minimum(i, j) * len(self._circuit) + np.maximum(i, j)
        return np.where(i == j, 0, np.searchsorted(self._keys, keys))

    def _column(self, kind: int, i: Ints, j: Ints) -> Ints:
        return len(self._circuit) + kind * len(self._keys) + self._pair(i, j)


def _typical_differences(graph: csr_array, first: Ints, second: Ints) -> Floats:
    """Take the graph's own figure for joined nodes, and the shortest path between the others."""
    if not len(first):
        return np.empty(0)
    scale: Floats = np.asarray(graph[first, second], dtype=float)
    apart = scale == 0
    for source in np.unique(first[apart]):
        pairs = apart & (first == source)
        scale[pairs] = dijkstra(graph, directed=False, indices=source)[second[pairs]]
    return scale.clip(min=MIN_SCALE)
