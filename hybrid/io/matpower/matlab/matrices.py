"""MATLAB's operations on real matrices. Every value has two dimensions."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid.errors import InputError

Matrix = NDArray[Any]  # of floats, or of booleans where a comparison made it

MAX_ELEMENTS = 10_000_000
MAX_ROWS = 500_000  # of one table; the largest public grids have about 130,000 branches

CONSTANTS = {"pi": math.pi, "Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan}
FUNCTIONS: dict[str, Callable[[Matrix], Matrix]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "isinf": np.isinf,
    "find": lambda matrix: np.flatnonzero(matrix.T)[:, None] + 1.0,
}
_ELEMENTWISE: dict[str, Callable[[Matrix, Matrix], Matrix]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "|": np.logical_or,
}


def scalar(value: float) -> Matrix:
    return np.array([[value]], dtype=float)


def span(start: Matrix, stop: Matrix) -> Matrix:
    """`start:stop`"""
    if start.size != 1 or stop.size != 1:
        raise InputError("the ends of a range must be single numbers")
    first, last = float(start.item()), float(stop.item())
    check_size(abs(last - first))
    return first + np.arange(math.floor(last - first + 1e-10) + 1.0)[None, :]


def combine(operator: str, left: Matrix, right: Matrix) -> Matrix:
    """Apply a binary operator, where MATLAB applies it element by element."""
    scalars = {"*": min(left.size, right.size), "/": right.size, "^": max(left.size, right.size)}
    if scalars.get(operator, 1) > 1:
        raise InputError(f"{operator!r} between matrices is not supported")
    try:
        shape = np.broadcast_shapes(left.shape, right.shape)
    except ValueError:
        raise InputError(f"the two sides of {operator!r} differ in size") from None
    check_size(math.prod(shape))
    return _ELEMENTWISE[operator.lstrip(".")](left.astype(float), right.astype(float))


def concatenate(parts: Sequence[Matrix], axis: int) -> Matrix:
    parts = [part for part in parts if part.size]
    if len({part.shape[1 - axis] for part in parts}) > 1:
        raise InputError("the parts of a matrix differ in size")
    check_size(sum(part.size for part in parts))
    return np.concatenate(parts, axis) if parts else np.zeros((0, 0))


def select(matrix: Matrix, rows: Matrix, columns: Matrix) -> Matrix:
    """`matrix(rows, columns)`"""
    return matrix[_cells(matrix, rows, columns)]


def assign(matrix: Matrix, rows: Matrix, columns: Matrix, value: Matrix) -> Matrix:
    """Return a copy after `matrix(rows, columns) = value`."""
    cells = _cells(matrix, rows, columns)
    shape = (cells[0].size, cells[1].size)
    if value.size != 1 and value.squeeze().shape != tuple(side for side in shape if side != 1):
        raise InputError("the two sides of '=' differ in size")
    changed = matrix.astype(float)
    changed[cells] = value if value.size == 1 else value.reshape(shape)
    return changed


def _cells(matrix: Matrix, rows: Matrix, columns: Matrix) -> tuple[Matrix, ...]:
    indices = [_indices(rows, matrix.shape[0]), _indices(columns, matrix.shape[1])]
    check_size(indices[0].size * indices[1].size)
    return np.ix_(*indices)


def _indices(subscript: Matrix, length: int) -> Matrix:
    positions = (FUNCTIONS["find"](subscript) if subscript.dtype == bool else subscript).T.ravel()
    valid = (positions >= 1) & (positions <= length) & (positions == np.floor(positions))
    if not valid.all():
        raise InputError(f"the index {positions[valid.argmin()]:g} is not one of 1 to {length}")
    return positions.astype(np.int64) - 1


def check_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"a table has more rows than the limit of {MAX_ROWS:,}")


def check_size(elements: float) -> None:
    if not elements <= MAX_ELEMENTS:
        raise InputError(f"the matrices hold more than the limit of {MAX_ELEMENTS:,} numbers")
