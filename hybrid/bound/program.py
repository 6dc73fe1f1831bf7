"""A conic program, and the lower bound that any multipliers prove for it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.sparse import csr_array, vstack

from hybrid.grid import Flags, Floats, Ints

Cone = Literal["zero", "nonnegative", "second-order", "semidefinite"]

THIN = 1e-4  # an interior-point method does better with an equation than with so narrow a range

_ROUNDING = 1e-14  # relative; about a hundred roundings of double precision
_HUGE = 1e100  # a multiplier from which the sums could overflow


@dataclass(frozen=True, eq=False)
class Block:
    """Rows `matrix @ x + offset` that lie, a few at a time, in cones of one kind and order."""

    cone: Cone
    order: int  # the length of a vector or the side of a matrix
    matrix: csr_array
    offset: Floats
    play: Floats | float = 0.0  # how far a feasible point may miss each row; the solver ignores it

    @property
    def rows_per_cone(self) -> int:
        return self.order * (self.order + 1) // 2 if self.cone == "semidefinite" else self.order

    @cached_property
    def magnitudes(self) -> csr_array:
        return abs(self.matrix)

    def within(self, columns: Flags) -> Flags:
        """Mark the rows of each cone that has no variable but these."""
        outside = (self.magnitudes @ ~columns).reshape(-1, self.rows_per_cone)
        return np.repeat(~outside.any(axis=1), self.rows_per_cone)


Multipliers = Mapping[Block, Floats]


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost @ x` subject to the blocks. Every feasible x lies between the two limits."""

    cost: Floats
    blocks: tuple[Block, ...]
    lower: Floats
    upper: Floats
    # Taken off the cost that the solver sees, to keep a residual on the side of the lower limit.
    discount: Floats | float = 0.0

    def proven_bound(self, multipliers: Multipliers) -> float:
        """Return a cost that no feasible point goes below, however inexact the multipliers."""
        if not all((abs(z) < _HUGE).all() for z in multipliers.values()):
            return -math.inf
        return Prices(self, multipliers).split(np.zeros(len(self.cost), dtype=bool))[1]


class Prices:
    """A program's constraints, with multipliers that are raised into their dual cones.

    For such z, z (A x + b) >= -|z| play, and so c x >= (c - A'z) x - b z - |z| play. The first
    term is least at a corner of the box. Each sum is also charged for its rounding, which is what
    huge multipliers would exploit.
    """

    def __init__(self, program: Program, multipliers: Multipliers) -> None:
        self.program, blocks = program, program.blocks
        self._z = np.concatenate([_into_dual_cone(one, multipliers[one]) for one in blocks])
        self._matrix = vstack([block.matrix for block in blocks], format="csr")
        self._magnitudes = abs(self._matrix)
        self._offset = np.concatenate([block.offset for block in blocks])
        self._play = np.concatenate([np.zeros_like(one.offset) + one.play for one in blocks])
        firsts = [np.arange(len(one.offset)) % one.rows_per_cone == 0 for one in blocks]
        self._cone = np.cumsum(np.concatenate(firsts))

    def split(self, columns: Flags) -> tuple[Floats, float]:
        """Return a share of the cost in these variables alone, and a proven bound on the rest.

        The constraints that reach beyond the variables are priced at their multipliers.
        """
        program, z = self.program, self._z
        if columns.any():
            z = z * (np.bincount(self._cone, self._magnitudes @ ~columns) > 0)[self._cone]
        residual = program.cost - self._matrix.T @ z
        share = np.where(columns, residual, 0)
        error = _ROUNDING * (abs(program.cost) + self._magnitudes.T @ abs(z))
        rests = residual - share - error, residual - share + error
        corners = np.min([r * x for r in rests for x in (program.lower, program.upper)], axis=0)
        summands = np.concatenate([-self._offset * z, -abs(z) * self._play, corners])
        return share, float(summands.sum() - _ROUNDING * abs(summands).sum())


def equal(expression: csr_array, value: Floats | float = 0.0, play: Floats | float = 0.0) -> Block:
    """expression = value, give or take the play."""
    return Block("zero", 1, expression, np.zeros(expression.shape[0]) - value, play)


def at_least(expression: csr_array, limit: Floats | float) -> Block:
    """expression >= limit, wherever the limit is finite."""
    limit = np.zeros(expression.shape[0]) + limit
    rows = np.flatnonzero(np.isfinite(limit))
    return Block("nonnegative", 1, expression[rows], -limit[rows])


def between(expression: csr_array, low: Floats, high: Floats) -> list[Block]:
    """low <= expression <= high."""
    thin = high - low < THIN
    half_width = (high[thin] - low[thin]) / 2
    return [
        equal(expression[thin], low[thin] + half_width, half_width),
        at_least(expression[~thin], low[~thin]),
        at_least(-expression[~thin], -high[~thin]),
    ]


def norm_at_most(parts: Sequence[csr_array], limit: csr_array | Floats) -> Block:
    """|(part_1, part_2, ...)| <= limit, row by row."""
    offset = np.zeros((parts[0].shape[0], len(parts) + 1))
    if isinstance(limit, np.ndarray):
        offset[:, 0], limit = limit, csr_array(parts[0].shape)
    return Block("second-order", len(parts) + 1, _interleave([limit, *parts]), offset.ravel())


def semidefinite(entries: csr_array, order: int) -> Block:
    """H >= 0 for Hermitian matrices, given one after another and row by row.

    The solver's cones are real, so this holds [[Re H, -Im H], [Im H, Re H]] semidefinite.
    """
    count = entries.shape[0]
    real = np.arange(count).reshape(-1, order, order)
    imag, minus_imag = real + count, real + 2 * count
    source = np.block([[real, minus_imag], [imag, real]])
    row, column, weight = _triangle(2 * order)
    parts = vstack([entries.real, entries.imag, -entries.imag], format="csr")
    matrix = parts[source[:, row, column].ravel()].multiply(np.tile(weight, len(real))[:, None])
    return Block("semidefinite", 2 * order, matrix.tocsr(), np.zeros(matrix.shape[0]))


def _interleave(parts: Sequence[csr_array]) -> csr_array:
    stacked = vstack(parts, format="csr")
    return stacked[np.arange(stacked.shape[0]).reshape(len(parts), -1).T.ravel()]


def _triangle(order: int) -> tuple[Ints, Ints, Floats]:
    """Clarabel's layout: the upper triangle by columns, weighted to keep inner products."""
    column, row = np.tril_indices(order)
    return row, column, np.where(row == column, 1, np.sqrt(2))


def _into_dual_cone(block: Block, multipliers: Floats) -> Floats:
    """Raise the multipliers as far as it takes to put them in the dual cone."""
    if block.cone == "zero":
        return multipliers
    z = multipliers.reshape(-1, block.rows_per_cone).copy()
    if block.cone == "semidefinite":
        row, column, weight = _triangle(block.order)
        matrices = np.zeros((len(z), block.order, block.order))
        matrices[:, row, column] = z / weight
        values = np.linalg.eigvalsh(matrices, UPLO="U")
        z[:, row == column] += (_ROUNDING * abs(values[:, -1:]) - values[:, :1]).clip(min=0)
    else:  # a nonnegative row is a second-order cone of length one
        z[:, 0] = np.maximum(z[:, 0], (1 + _ROUNDING) * np.linalg.norm(z[:, 1:], axis=1))
    return z.ravel()
