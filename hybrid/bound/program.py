"""A conic program, and the lower bound that any multipliers prove for it."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array, vstack

from hybrid.bound.cones import Cone, hermitian
from hybrid.grid import Flags, Floats, Ints

_Number = TypeVar("_Number", bound=np.generic)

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
        return self.order**2 if self.cone == "semidefinite" else self.order

    def taken(self, cones: Ints | Flags) -> "Block":
        rows = np.arange(len(self.offset)).reshape(-1, self.rows_per_cone)[cones].ravel()
        play = np.broadcast_to(self.play, len(self.offset))[rows]
        return replace(self, matrix=self.matrix[rows], offset=self.offset[rows], play=play)


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost @ x` subject to the blocks. Every feasible x lies between the two limits."""

    cost: Floats
    blocks: tuple[Block, ...]
    lower: Floats
    upper: Floats
    # Taken off the cost that the solver sees, to keep a residual on the side of the lower limit.
    discount: Floats | float = 0.0

    @cached_property
    def matrix(self) -> csr_array:
        """The rows of all blocks. A vector of multipliers has an entry for each."""
        return vstack([block.matrix for block in self.blocks], format="csr")

    @cached_property
    def turned(self) -> csc_array:
        return self.matrix.T

    @cached_property
    def magnitudes(self) -> csr_array:
        return abs(self.matrix)

    @cached_property
    def offset(self) -> Floats:
        return np.concatenate([block.offset for block in self.blocks])

    @cached_property
    def play(self) -> Floats:
        return np.concatenate([np.zeros_like(block.offset) + block.play for block in self.blocks])

    @cached_property
    def cone_of_row(self) -> Ints:
        firsts = [np.arange(len(one.offset)) % one.rows_per_cone == 0 for one in self.blocks]
        return np.asarray(np.cumsum(np.concatenate(firsts)) - 1)

    def within(self, columns: Flags) -> Flags:
        """Mark the rows of each cone that has no variable but these."""
        outside = np.bincount(self.cone_of_row, self.magnitudes @ ~columns)
        return np.asarray(outside[self.cone_of_row] == 0)

    def with_cost(self, cost: Floats) -> "Program":
        """Unlike `replace`, this keeps the stacked rows."""
        other = copy(self)
        object.__setattr__(other, "cost", cost)
        return other

    def by_block(self, rows: NDArray[_Number]) -> list[NDArray[_Number]]:
        return np.split(rows, np.cumsum([len(block.offset) for block in self.blocks])[:-1])

    def proven_bound(self, multipliers: Floats) -> float:
        """Return a cost that no feasible point goes below, however inexact the multipliers."""
        if not (abs(multipliers) < _HUGE).all():
            return -math.inf
        return Prices(self, multipliers).split(np.zeros(len(self.cost), dtype=bool))[1]


class Prices:
    """A program's constraints, with multipliers that are raised into their dual cones.

    For such z, z (A x + b) >= -|z| play, and so c x >= (c - A'z) x - b z - |z| play. The first
    term is least at a corner of the box. Each sum is also charged for its rounding, which is what
    huge multipliers would exploit.
    """

    def __init__(self, program: Program, multipliers: Floats) -> None:
        self.program = program
        parts = program.by_block(multipliers)
        self._z = np.concatenate(list(map(_into_dual_cone, program.blocks, parts)))

    def split(self, columns: Flags) -> tuple[Floats, float]:
        """Return a share of the cost in these variables alone, and a proven bound on the rest.

        The constraints that reach beyond the variables are priced at their multipliers.
        """
        program, z = self.program, self._z
        if columns.any():
            z = z * ~program.within(columns)
        residual = program.cost - program.turned @ z
        share = np.where(columns, residual, 0)
        error = _ROUNDING * (abs(program.cost) + abs(z) @ program.magnitudes)
        rests = residual - share - error, residual - share + error
        corners = np.min([r * x for r in rests for x in (program.lower, program.upper)], axis=0)
        summands = np.concatenate([-program.offset * z, -abs(z) * program.play, corners])
        return share, float(summands.sum() - _ROUNDING * abs(summands).sum())


def equal(expression: csr_array, value: Floats | float = 0.0, play: Floats | float = 0.0) -> Block:
    """expression = value, give or take the play."""
    return Block("zero", 1, expression, np.zeros(expression.shape[0]) - value, play)


def at_least(expression: csr_array, limit: Floats | float) -> Block:
    """expression >= limit, wherever the limit is finite."""
    limit = np.zeros(expression.shape[0]) + limit
    finite = np.isfinite(limit)
    return Block(
        "nonnegative", 1, expression if finite.all() else expression[finite], -limit[finite]
    )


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
    """H >= 0 for Hermitian matrices, given one after another and row by row."""
    return Block("semidefinite", order, entries.real + entries.imag, np.zeros(entries.shape[0]))


def _interleave(parts: Sequence[csr_array]) -> csr_array:
    stacked = vstack(parts, format="csr")
    return stacked[np.arange(stacked.shape[0]).reshape(len(parts), -1).T.ravel()]


def _into_dual_cone(block: Block, multipliers: Floats) -> Floats:
    """Raise the multipliers as far as it takes to put them in the dual cone."""
    if block.cone == "zero":
        return multipliers
    z = multipliers.reshape(-1, block.rows_per_cone).copy()
    if block.cone == "semidefinite":
        values = np.linalg.eigvalsh(hermitian(z))
        z[:, :: block.order + 1] += (_ROUNDING * abs(values[:, -1:]) - values[:, :1]).clip(min=0)
    else:  # a nonnegative row is a second-order cone of length one
        z[:, 0] = np.maximum(z[:, 0], (1 + _ROUNDING) * np.linalg.norm(z[:, 1:], axis=1))
    return z.ravel()
