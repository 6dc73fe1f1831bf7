"""Arrays of Pyomo nodes, and ways to sort them into groups that are alike."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import chain, count
from operator import attrgetter
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pyomo.core as pyo
from numpy.typing import NDArray
from pyomo.core.expr import numeric_expr

from hybrid.grid import Floats, Ints
from hybrid.model.repeated import Column

Nodes: TypeAlias = NDArray[np.object_]
_Key = TypeVar("_Key", bound=Hashable)

OPERATORS = {
    numeric_expr.SumExpression: "sum",
    numeric_expr.LinearExpression: "sum",
    numeric_expr.NegationExpression: "negate",
    numeric_expr.ProductExpression: "times",
    numeric_expr.MonomialTermExpression: "times",
    numeric_expr.DivisionExpression: "divide",
    numeric_expr.PowExpression: "power",
}


def as_nodes(items: Iterable[Any]) -> Nodes:
    return np.fromiter(items, object)


def operands_of(nodes: Nodes) -> tuple[Nodes, Ints]:
    """Return the operands of one node after another, and how many each has."""
    each = list(map(attrgetter("args"), nodes))
    return as_nodes(chain.from_iterable(each)), np.fromiter(map(len, each), np.int64)


def values_of(numbers: Nodes) -> Floats:
    plain = type(numbers[0]) in (float, int)
    return np.fromiter(numbers if plain else map(pyo.value, numbers), float)


def row_keys(table: NDArray[Any]) -> list[bytes]:
    table = np.hstack([table, np.zeros((len(table), 1))])  # a row must not be empty
    return list(np.ascontiguousarray(table).view(f"V{table[0].nbytes}").ravel().tolist())


def numbered(keys: Iterable[Hashable]) -> Ints:
    """Number the different keys as they first occur."""
    numbers: dict[Hashable, int] = defaultdict(count().__next__)
    return np.fromiter(map(numbers.__getitem__, keys), np.int64)


def grouped(keys: Iterable[_Key]) -> Iterator[tuple[_Key, Ints]]:
    """Yield each different key with its places."""
    keys = list(keys)
    if keys and keys.count(keys[0]) == len(keys):
        yield keys[0], np.arange(len(keys))
    elif keys:
        numbers = numbered(keys)
        order, ends = np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))
        for places in np.split(order, ends[:-1]):
            yield keys[places[0]], places


def by_tree(nodes: Nodes) -> Iterator[tuple[Any, Ints, Ints]]:
    """Yield each tree of some `Row`s, with their places and their numbers."""
    numbers = np.fromiter(map(attrgetter("number"), nodes), np.int64)
    for _, places in grouped(map(id, map(attrgetter("tree"), nodes))):
        yield nodes[places[0]].tree, places, numbers[places]


def has_numbers(node: Any) -> bool:
    return isinstance(node, Column) and isinstance(node.cells, np.ndarray)
