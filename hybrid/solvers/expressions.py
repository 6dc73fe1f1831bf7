"""Take Pyomo expressions apart, thousands of nodes of one kind at a time."""

from collections import defaultdict
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy.sparse import coo_array, csr_array

from hybrid.grid import Floats, Ints
from hybrid.model.repeated import Row
from hybrid.solvers.forms import Form, Forms, with_slots
from hybrid.solvers.nodes import (
    OPERATORS,
    Nodes,
    as_nodes,
    by_tree,
    grouped,
    has_numbers,
    numbered,
    operands_of,
    row_keys,
    values_of,
)
from hybrid.solvers.program import Terms


class Rows:
    """Expressions as a constant, linear entries and weighted nonlinear terms."""

    def __init__(
        self, bodies: list[Any], weights: Floats, column: dict[int, int], poll: Callable[[], None]
    ) -> None:
        """`column` is by the `id` of a variable."""
        self._width, self._poll, self._forms = len(column), poll, Forms(column, poll)
        self.offset = np.zeros(len(bodies))
        none = np.empty(0, np.int64)
        self._linear: list[tuple[Ints, Ints, Floats]] = [(none, none, np.empty(0))]
        self._nonlinear: list[tuple[Ints, Nodes, Floats]] = [(none, as_nodes(()), np.empty(0))]
        self._repeated: list[tuple[Ints, Floats, Form]] = []  # terms from trees of columns
        self._split(np.arange(len(bodies)), as_nodes(bodies), weights)

    def linear(self) -> csr_array:
        rows, columns, values = map(np.concatenate, zip(*self._linear, strict=True))
        return self._matrix(rows, columns, values, self._width)

    def terms(self) -> tuple[Terms, ...]:
        rows, nodes, weights = map(np.concatenate, zip(*self._nonlinear, strict=True))
        found = [(rows, weights, form) for form in self._forms.of(nodes)] + self._repeated
        alike = defaultdict(list)
        for rows, weights, whole in found:
            for form in with_slots(whole):
                own = rows[form.members], weights[form.members]
                alike[form.shape].append((*own, form.variables, form.constants))
        terms = []
        for shape, parts in alike.items():
            rows, weights, variables, constants = map(np.concatenate, zip(*parts, strict=True))
            term = numbered(row_keys(np.hstack([variables, constants])))
            first = np.unique(term, return_index=True)[1]
            matrix = self._matrix(rows, term, weights, len(first))
            terms.append(Terms(shape, variables[first], constants[first], matrix))
        return tuple(terms)

    def _matrix(self, rows: Ints, columns: Ints, values: Floats, width: int) -> csr_array:
        return coo_array((values, (rows, columns)), shape=(len(self.offset), width)).tocsr()

    def _split(self, all_rows: Ints, all_nodes: Nodes, all_weights: Floats) -> None:
        for kind, members in grouped(map(type, all_nodes)):
            self._poll()
            if not (members := members[all_weights[members] != 0]).size:
                continue
            rows, nodes, weights = all_rows[members], all_nodes[members], all_weights[members]
            operator, sample = OPERATORS.get(kind), nodes[0]
            if operator in ("sum", "negate"):
                operands, counts = operands_of(nodes)
                sign = 1 if operator == "sum" else -1
                self._split(rows.repeat(counts), operands, sign * weights.repeat(counts))
            elif operator == "times":
                first, second = operands_of(nodes)[0].reshape(-1, 2).T
                plain = np.fromiter(map({float, int}.__contains__, map(type, first)), bool)
                self._split(rows[plain], second[plain], weights[plain] * first[plain].astype(float))
                self._nonlinear.append((rows[~plain], nodes[~plain], weights[~plain]))
            elif kind is Row:
                for tree, places, numbers in by_tree(nodes):
                    self._split_tree(rows[places], tree, numbers, weights[places])
            elif not pyo.is_potentially_variable(sample):
                np.add.at(self.offset, rows, weights * values_of(nodes))
            elif sample.is_variable_type():
                self._linear.append((rows, self._forms.columns(nodes), weights))
            elif sample.is_named_expression_type():
                self._split(rows, as_nodes(map(attrgetter("expr"), nodes)), weights)
            else:
                self._nonlinear.append((rows, nodes, weights))

    def _split_tree(self, rows: Ints, tree: Any, numbers: Ints, weights: Floats) -> None:
        """Do the same for a tree of columns, at these rows of them."""
        operator = OPERATORS.get(type(tree))
        if operator in ("sum", "negate"):
            for operand in tree.args:
                self._split_tree(rows, operand, numbers, weights if operator == "sum" else -weights)
        elif operator == "times" and has_numbers(factor := tree.args[0]):
            self._split_tree(rows, tree.args[1], numbers, weights * factor.cells[numbers])
        elif (used := np.flatnonzero(weights)).size:
            self._repeated.append((rows, weights, self._forms.of_tree(tree, numbers[used], used)))
