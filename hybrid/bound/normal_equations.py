"""The linear equations of an interior-point step, with the cones' multipliers eliminated.

With E the equations and G the scaled rows of the cones, the matrix is [[G'G, E'], [E, 0]]. A clique
of n nodes gives it one dense block of n² variables. General conic solvers keep the multipliers, and
take a Hermitian matrix as a real one of twice the order, which makes them several times slower.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csc_array

from hybrid.bound.cones import Scaling
from hybrid.bound.standard_form import StandardForm
from hybrid.grid import Floats
from hybrid.solvers.symmetric import SymmetricSystem

# An equation's trace is a share of how far its variables give way. With more its multiplier would
# move slowly, and with less round-off would ruin the factors.
_VARIABLE_TRACE, _SHARE, _EQUATION_TRACES = 1e-8, 1e-7, (1e-12, 1e-6)
_REFINEMENTS = 3


class NormalEquations:
    def __init__(self, form: StandardForm) -> None:
        self._groups, self._equations = form.groups, form.equations
        self._count = count = form.matrix.shape[1]
        self._head = form.matrix[: form.equations]
        self._head_turned, self._squares, head = (
            self._head.T,
            self._head.power(2),
            self._head.tocoo(),
        )
        rows, columns, self._triangles = [], [], []
        for group in form.groups:
            first, second = np.triu_indices(width := group.columns.shape[1])
            self._triangles.append(first * width + second)
            rows.append(group.columns[:, first].ravel())
            columns.append(group.columns[:, second].ravel())
        places = np.concatenate([*rows, head.col]), np.concatenate([*columns, count + head.row])
        self._system = SymmetricSystem(*places, count + form.equations)
        self._variable = np.concatenate([group.columns.ravel() for group in form.groups])
        self._scaled = _layout(form)
        self._turned = self._scaled.T

    def factorise(self, scalings: Sequence[Scaling]) -> None:
        blocks, first = [], 0
        for group, scaling, triangle in zip(self._groups, scalings, self._triangles, strict=True):
            scaled = scaling.of_slacks(group.entries)
            self._scaled.data[first : (first := first + scaled.size)] = scaled.ravel()
            gram = (scaled @ scaled.swapaxes(1, 2)).reshape(len(scaled), -1)
            blocks.append(gram.take(triangle, axis=1).ravel())
        values = self._system.fill(np.concatenate([*blocks, self._head.data]))
        of_variables, of_equations = np.split(self._system.diagonal, [self._count])
        values[of_variables] += _VARIABLE_TRACE
        give = self._squares @ (1 / values[of_variables])
        values[of_equations] = -(_SHARE * give).clip(*_EQUATION_TRACES)
        self._system.factorise()

    def solve(self, rows: Floats, cost: Floats, error: float) -> tuple[Floats, Floats]:
        """Find x and z with E x = rows in the equations, G x + z = rows in the cones, and a cost.

        The cost is E'z + G'z. Under a finite error, round-off is taken out until it is met so well.
        """
        count, equations = self._count, self._equations
        x, z = np.zeros(count), rows.copy()
        z[:equations] = 0
        for done in range(1 + _REFINEMENTS if error < np.inf else 1):
            of_cones = np.bincount(self._variable, self._turned @ z, count)
            missed = of_cones + self._head_turned @ z[:equations] - cost
            if done > 1 and abs(missed).max() <= error:
                break
            step = self._system.solve(np.append(missed, rows[:equations] - self._head @ x))
            x += step[:count]
            z -= self._scaled @ step[self._variable]
            z[:equations] -= step[count:]
        return x, z


def _layout(form: StandardForm) -> csc_array:
    """Return the pattern of G, with a column for each variable of each cone, as in the groups."""
    each = np.arange(len(form.offset), dtype=np.int32)
    rows = [
        np.broadcast_to(one.of(each)[:, None], one.entries.shape).ravel() for one in form.groups
    ]
    lengths = [np.full(one.columns.size, one.entries.shape[2]) for one in form.groups]
    starts = np.append(0, np.cumsum(np.concatenate(lengths))).astype(np.int32)
    entries = np.zeros(starts[-1]), np.concatenate(rows), starts
    return csc_array(entries, (len(each), len(starts) - 1))
