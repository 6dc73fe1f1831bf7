"""Take Pyomo expressions apart, thousands of nodes of one kind at a time."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, count
from operator import attrgetter, methodcaller
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pyomo.core as pyo
from numpy.typing import NDArray
from pyomo.core.expr import numeric_expr
from scipy.sparse import coo_array, csr_array

from hybrid.errors import InputError
from hybrid.grid import Floats, Ints
from hybrid.model.repeated import Column, Row
from hybrid.solvers.program import Shape, Terms

Nodes: TypeAlias = NDArray[np.object_]
_Key = TypeVar("_Key", bound=Hashable)

_OPERATORS = {
    numeric_expr.SumExpression: "sum",
    numeric_expr.LinearExpression: "sum",
    numeric_expr.NegationExpression: "negate",
    numeric_expr.ProductExpression: "times",
    numeric_expr.MonomialTermExpression: "times",
    numeric_expr.DivisionExpression: "divide",
    numeric_expr.PowExpression: "power",
}
_FUNCTIONS = numeric_expr.UnaryFunctionExpression, numeric_expr.AbsExpression


@dataclass(frozen=True, eq=False)
class _Form:
    """Nodes with one tree. Its variables are not yet given their slots."""

    members: Ints
    shape: Any
    variables: Ints  # a row for each member
    constants: Floats

    def with_operand(self, operand: "_Form") -> "_Form":
        """The operand's members are counted among this form's."""
        kept = operand.members
        variables = np.hstack([self.variables[kept], operand.variables])
        constants = np.hstack([self.constants[kept], operand.constants])
        return _Form(self.members[kept], (*self.shape, operand.shape), variables, constants)


class Rows:
    """Expressions as a constant, linear entries and weighted nonlinear terms."""

    def __init__(
        self, bodies: list[Any], weights: Floats, column: dict[int, int], poll: Callable[[], None]
    ) -> None:
        """`column` is by the `id` of a variable."""
        self._column, self._poll = column, poll
        self.offset = np.zeros(len(bodies))
        none = np.empty(0, np.int64)
        self._linear: list[tuple[Ints, Ints, Floats]] = [(none, none, np.empty(0))]
        self._nonlinear: list[tuple[Ints, Nodes, Floats]] = [(none, _nodes(()), np.empty(0))]
        self._repeated: list[tuple[Ints, Floats, _Form]] = []  # terms from trees of columns
        self._looked_up: dict[int, Ints] = {}  # by the `id` of a `Column` of variables
        self._split(np.arange(len(bodies)), _nodes(bodies), weights)

    def linear(self) -> csr_array:
        rows, columns, values = map(np.concatenate, zip(*self._linear, strict=True))
        return self._matrix(rows, columns, values, len(self._column))

    def terms(self) -> tuple[Terms, ...]:
        rows, nodes, weights = map(np.concatenate, zip(*self._nonlinear, strict=True))
        found = [(rows, weights, form) for form in self._forms(nodes)] + self._repeated
        alike = defaultdict(list)
        for rows, weights, whole in found:
            for form in _with_slots(whole):
                own = rows[form.members], weights[form.members]
                alike[form.shape].append((*own, form.variables, form.constants))
        terms = []
        for shape, parts in alike.items():
            rows, weights, variables, constants = map(np.concatenate, zip(*parts, strict=True))
            term = _numbered(_row_keys(np.hstack([variables, constants])))
            first = np.unique(term, return_index=True)[1]
            matrix = self._matrix(rows, term, weights, len(first))
            terms.append(Terms(shape, variables[first], constants[first], matrix))
        return tuple(terms)

    def _matrix(self, rows: Ints, columns: Ints, values: Floats, width: int) -> csr_array:
        return coo_array((values, (rows, columns)), shape=(len(self.offset), width)).tocsr()

    def _split(self, all_rows: Ints, all_nodes: Nodes, all_weights: Floats) -> None:
        for kind, members in _grouped(map(type, all_nodes)):
            self._poll()
            if not (members := members[all_weights[members] != 0]).size:
                continue
            rows, nodes, weights = all_rows[members], all_nodes[members], all_weights[members]
            operator, sample = _OPERATORS.get(kind), nodes[0]
            if operator in ("sum", "negate"):
                operands, counts = _operands(nodes)
                sign = 1 if operator == "sum" else -1
                self._split(rows.repeat(counts), operands, sign * weights.repeat(counts))
            elif operator == "times":
                first, second = _operands(nodes)[0].reshape(-1, 2).T
                plain = np.fromiter(map({float, int}.__contains__, map(type, first)), bool)
                self._split(rows[plain], second[plain], weights[plain] * first[plain].astype(float))
                self._nonlinear.append((rows[~plain], nodes[~plain], weights[~plain]))
            elif kind is Row:
                for tree, places, numbers in _by_tree(nodes):
                    self._split_tree(rows[places], tree, numbers, weights[places])
            elif not pyo.is_potentially_variable(sample):
                np.add.at(self.offset, rows, weights * _values(nodes))
            elif sample.is_variable_type():
                self._linear.append((rows, self._columns(nodes), weights))
            elif sample.is_named_expression_type():
                self._split(rows, _nodes(map(attrgetter("expr"), nodes)), weights)
            else:
                self._nonlinear.append((rows, nodes, weights))

    def _split_tree(self, rows: Ints, tree: Any, numbers: Ints, weights: Floats) -> None:
        """Do the same for a tree of columns, at these rows of them."""
        operator = _OPERATORS.get(type(tree))
        if operator in ("sum", "negate"):
            for operand in tree.args:
                self._split_tree(rows, operand, numbers, weights if operator == "sum" else -weights)
        elif operator == "times" and _has_numbers(factor := tree.args[0]):
            self._split_tree(rows, tree.args[1], numbers, weights * factor.cells[numbers])
        elif (used := np.flatnonzero(weights)).size:
            self._repeated.append((rows, weights, self._tree_form(tree, numbers[used], used)))

    def _tree_form(self, tree: Any, numbers: Ints, members: Ints) -> _Form:
        nothing = np.empty((len(members), 0), np.int64)
        if _has_numbers(tree):
            return _Form(members, None, nothing, tree.cells[numbers, None])
        if isinstance(tree, Column):
            if id(tree) not in self._looked_up:
                self._looked_up[id(tree)] = self._columns(tree.cells)
            return _Form(members, 0, self._looked_up[id(tree)][numbers, None], nothing.astype(float))
        name, operands = _OPERATORS.get(type(tree)) or tree.getname(), tree.args
        if name == "power" and _is_two(operands[1]):
            name, operands = "square", operands[:1]
        form = _Form(members, (name,), nothing, nothing.astype(float))
        for operand in operands:
            form = form.with_operand(self._tree_form(operand, numbers, np.arange(len(members))))
        return form

    def _forms(self, all_nodes: Nodes) -> Iterator[_Form]:
        for kind, members in _grouped(map(type, all_nodes)):
            self._poll()
            nodes, sample = all_nodes[members], all_nodes[members[0]]
            nothing = np.empty((len(nodes), 0), np.int64)
            if kind in _OPERATORS or kind in _FUNCTIONS:
                yield from self._operations(kind, nodes, members)
            elif kind is Row:
                for tree, places, numbers in _by_tree(nodes):
                    yield self._tree_form(tree, numbers, members[places])
            elif not pyo.is_potentially_variable(sample):
                yield _Form(members, None, nothing, _values(nodes)[:, None])
            elif sample.is_variable_type():
                yield _Form(members, 0, self._columns(nodes)[:, None], nothing.astype(float))
            elif sample.is_named_expression_type():
                for form in self._forms(_nodes(map(attrgetter("expr"), nodes))):
                    yield _Form(members[form.members], form.shape, form.variables, form.constants)
            else:
                raise InputError(f"the model uses {kind.__name__}, which is not supported")

    def _operations(self, kind: type, nodes: Nodes, members: Ints) -> Iterator[_Form]:
        operands, counts = _operands(nodes)
        starts = np.cumsum(counts) - counts
        names: Iterable[str] = [_OPERATORS.get(kind, "")] * len(nodes)
        if kind in _FUNCTIONS:
            names = map(methodcaller("getname"), nodes)
        elif kind is numeric_expr.PowExpression:
            squared = np.array(list(map(_is_two, operands[1::2])))
            names, counts = np.where(squared, "square", "power").tolist(), counts - squared
        for name, named in _grouped(names):
            for size, sized in _grouped(counts[named].tolist()):
                nothing = np.empty((len(sized), 0), np.int64)
                forms = [_Form(named[sized], (name,), nothing, nothing.astype(float))]
                for place in range(size):
                    forms = [
                        form.with_operand(operand)
                        for form in forms
                        for operand in self._forms(operands[starts[form.members] + place])
                    ]
                for form in forms:
                    yield _Form(members[form.members], form.shape, form.variables, form.constants)

    def _columns(self, variables: Iterable[Any]) -> Ints:
        try:
            return np.fromiter(map(self._column.__getitem__, map(id, variables)), np.int64)
        except KeyError:
            name = next(one.name for one in variables if id(one) not in self._column)
            raise InputError(
                f"the model uses the variable {name}, which is not part of it"
            ) from None


def _with_slots(form: _Form) -> Iterator[_Form]:
    """Number the variables of a shape. One that occurs twice has one slot."""
    height, width = form.variables.shape
    own = form.variables + (form.variables.max(initial=0) + 1) * np.arange(height)[:, None]
    _, first, which = np.unique(own.ravel(), return_index=True, return_inverse=True)
    first_places = (first[which] % max(width, 1)).reshape(height, width)
    for _, kept in _grouped(_row_keys(first_places)):
        places, slots = np.unique(first_places[kept[0]], return_inverse=True)
        shape = _renumbered(form.shape, iter(slots.tolist()))
        yield _Form(
            form.members[kept], shape, form.variables[kept][:, places], form.constants[kept]
        )


def _renumbered(shape: Shape, slots: Iterator[int]) -> Shape:
    if isinstance(shape, tuple):
        return (shape[0], *[_renumbered(operand, slots) for operand in shape[1:]])
    return None if shape is None else next(slots)


def _by_tree(nodes: Nodes) -> Iterator[tuple[Any, Ints, Ints]]:
    """Yield each tree of some `Row`s, with their places and their numbers."""
    numbers = np.fromiter(map(attrgetter("number"), nodes), np.int64)
    for _, places in _grouped(map(id, map(attrgetter("tree"), nodes))):
        yield nodes[places[0]].tree, places, numbers[places]


def _has_numbers(node: Any) -> bool:
    return isinstance(node, Column) and isinstance(node.cells, np.ndarray)


def _is_two(power: Any) -> bool:
    return type(power) is int and power == 2


def _nodes(items: Iterable[Any]) -> Nodes:
    return np.fromiter(items, object)


def _operands(nodes: Nodes) -> tuple[Nodes, Ints]:
    """Return the operands of one node after another, and how many each has."""
    each = list(map(attrgetter("args"), nodes))
    return _nodes(chain.from_iterable(each)), np.fromiter(map(len, each), np.int64)


def _values(numbers: Nodes) -> Floats:
    plain = type(numbers[0]) in (float, int)
    return np.fromiter(numbers if plain else map(pyo.value, numbers), float)


def _row_keys(table: NDArray[Any]) -> list[bytes]:
    table = np.hstack([table, np.zeros((len(table), 1))])  # a row must not be empty
    return list(np.ascontiguousarray(table).view(f"V{table[0].nbytes}").ravel().tolist())


def _numbered(keys: Iterable[Hashable]) -> Ints:
    """Number the different keys as they first occur."""
    numbers: dict[Hashable, int] = defaultdict(count().__next__)
    return np.fromiter(map(numbers.__getitem__, keys), np.int64)


def _grouped(keys: Iterable[_Key]) -> Iterator[tuple[_Key, Ints]]:
    """Yield each different key with its places."""
    keys = list(keys)
    if keys and keys.count(keys[0]) == len(keys):
        yield keys[0], np.arange(len(keys))
    elif keys:
        numbers = _numbered(keys)
        order, ends = np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))
        for places in np.split(order, ends[:-1]):
            yield keys[places[0]], places
