"""Apply one formula to each row of a table, such as the flows to each branch.

A tree of Pyomo nodes for each row takes most of the set-up. A *compact* model has one tree for all
the rows, with whole columns as its leaves. Only `flatten` can read that, so no user is given one.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from pyomo.core.expr.numvalue import NumericValue

from hybrid.grid import Floats
from hybrid.model.types import Expression

Cells: TypeAlias = Mapping[str, Expression]  # of one row, by column
Table: TypeAlias = Mapping[str, Floats | Sequence[Expression]]
Formula: TypeAlias = Callable[[Cells], Sequence[Expression]]


class _Leaf(NumericValue):  # type: ignore[misc]
    __slots__ = ()

    def is_potentially_variable(self) -> bool:
        return True  # or Pyomo would ask for its value


@dataclass(eq=False, slots=True)
class Column(_Leaf):
    """An array of numbers, or a list of variables."""

    cells: Floats | Sequence[Expression]


@dataclass(eq=False, slots=True)
class Row(_Leaf):
    """A tree with columns as its leaves, at one row of them."""

    tree: Expression
    number: int


def row_by_row(formula: Formula, table: Table) -> Iterator[Sequence[Expression]]:
    columns = (one.tolist() if isinstance(one, np.ndarray) else one for one in table.values())
    return (formula(dict(zip(table, row, strict=True))) for row in zip(*columns, strict=True))


def compactly(formula: Formula, table: Table) -> Iterator[Sequence[Expression]]:
    (height,) = set(map(len, table.values()))
    trees = formula({name: Column(cells) for name, cells in table.items()})
    return zip(*([Row(tree, number) for number in range(height)] for tree in trees), strict=True)
