"""A program as the interior-point method takes it: the equations, and then groups of like cones."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from hybrid.bound.cones import SCALINGS, Cone, Scaling
from hybrid.bound.program import THIN, Program
from hybrid.grid import Floats, Ints

_FEW = 4  # variables; a cone with more than these and than its rows would fill the factors


@dataclass(frozen=True, eq=False)
class Group:
    """Cones of one kind and order, each with a dense matrix for its few variables."""

    scaling: type[Scaling]
    rows: slice
    columns: Ints  # for each cone, in ascending order; the last is repeated to fill the row
    entries: Floats  # for each cone, each of its variables and each of its rows

    def of(self, vectors: NDArray[Any]) -> NDArray[Any]:
        """Return a view with a row for each cone."""
        return vectors[..., self.rows].reshape(*vectors.shape[:-1], len(self.columns), -1)


class StandardForm:
    """Minimise `cost @ x`, with `matrix @ x + offset` zero in the equations and else in the cones.

    The variables that can hardly leave 0 are left out. A cone that has many variables gets new
    ones instead, which equations tie to its rows.
    """

    def __init__(self, program: Program) -> None:
        self.shown = np.flatnonzero(np.maximum(-program.lower, program.upper) > THIN)
        matrix, offset = program.matrix[:, self.shown], program.offset
        matrix.eliminate_zeros()
        equations, cones = _by_kind(program)
        variables = np.diff(_variables(matrix, program.cone_of_row).indptr)
        is_wide = variables > np.maximum(np.bincount(program.cone_of_row), _FEW)
        is_wide = is_wide[program.cone_of_row]
        is_wide[equations] = False
        self._rows, self._width = len(offset), len(program.cost)
        matrix, offset = _lifted(matrix, offset, np.flatnonzero(is_wide))
        equations = np.append(equations, np.arange(self._rows, len(offset)))

        self.equations = len(equations)
        self._order = order = np.concatenate([equations, *cones.values()])
        self.matrix, self.offset = matrix[order], offset[order]
        self.turned = self.matrix.T
        ends = len(equations) + np.cumsum([0, *map(len, cones.values())])
        self.groups = [
            _group(SCALINGS[cone], self.matrix, slice(first, last), size)
            for (cone, size), first, last in zip(cones, ends, ends[1:], strict=False)
        ]
        self.unit = np.zeros(len(order))  # the centre of the cones
        for group in self.groups:
            group.of(self.unit)[:] = group.scaling.unit(group.entries.shape[2])

    def cost(self, own: Floats) -> Floats:
        return np.pad(own[self.shown], (0, self.matrix.shape[1] - len(self.shown)))

    def point(self, own: Floats) -> Floats:
        """Give each new variable the value that its equation defines."""
        x, shown = self.cost(own), len(self.shown)
        defining = slice(self.equations - (len(x) - shown), self.equations)
        x[shown:] = (self.matrix @ x + self.offset)[defining]
        return x

    def variables(self, x: Floats) -> Floats:
        """Return the program's own."""
        own = np.zeros(self._width)
        own[self.shown] = x[: len(self.shown)]
        return own

    def multipliers(self, z: Floats) -> Floats:
        """Return those of the program's own rows."""
        own = np.empty(len(z))
        own[self._order] = z
        return own[: self._rows]


def _by_kind(program: Program) -> tuple[Ints, dict[tuple[Cone, int], Ints]]:
    """Return the rows of the equations, and those of each kind of cone with so many rows."""
    rows: dict[tuple[Cone, int], list[Ints]] = defaultdict(list)
    places = program.by_block(np.arange(len(program.offset)))
    for block, own in zip(program.blocks, places, strict=True):
        if len(own):
            rows[block.cone, block.rows_per_cone].append(own)
    cones = {kind: np.concatenate(parts) for kind, parts in rows.items()}
    return cones.pop(("zero", 1), np.empty(0, np.int64)), cones


def _variables(matrix: csr_array, cone_of_row: Ints) -> csr_array:
    """Return a row for each cone, with an entry for each of its variables."""
    starts = np.flatnonzero(np.diff(cone_of_row, prepend=-1, append=-1))
    entries = np.ones(matrix.nnz), matrix.indices.copy(), matrix.indptr[starts]
    merged = csr_array(entries, (len(starts) - 1, matrix.shape[1]))
    merged.sum_duplicates()
    return merged


def _lifted(matrix: csr_array, offset: Floats, rows: Ints) -> tuple[csr_array, Floats]:
    """Put a new variable in place of each of these rows, and add the equation that defines it."""
    (height, width), new, entries = matrix.shape, np.arange(len(rows)), matrix.tocoo()
    place = np.arange(height)
    place[rows] = height + new
    data = np.concatenate([entries.data, np.ones(len(rows)), -np.ones(len(rows))])
    row = np.concatenate([place[entries.row], rows, height + new])
    column = np.concatenate([entries.col, width + new, width + new])
    moved = np.zeros(height + len(rows))
    moved[place] = offset
    return csr_array((data, (row, column)), (len(moved), width + len(rows))), moved


def _group(scaling: type[Scaling], whole: csr_array, rows: slice, size: int) -> Group:
    matrix = whole[rows].tocoo()
    (cone, row), count = np.divmod(matrix.row, size), matrix.shape[0] // size
    keys, key = np.unique(cone.astype(np.int64) * matrix.shape[1] + matrix.col, return_inverse=True)
    owner, column = np.divmod(keys, matrix.shape[1])
    slot = np.arange(len(keys)) - np.searchsorted(owner, owner)
    columns = np.zeros((count, slot.max(initial=0) + 1), dtype=np.int64)
    columns[owner, slot] = column
    entries = np.zeros((*columns.shape, size))
    entries[cone, slot[key], row] = matrix.data
    return Group(scaling, rows, np.maximum.accumulate(columns, axis=1), entries)
