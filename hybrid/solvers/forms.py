"""Sort nonlinear expressions by the shape of their trees, and list the leaves of each."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from operator import attrgetter, methodcaller
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import numeric_expr

from hybrid.errors import InputError
from hybrid.grid import Floats, Ints
from hybrid.model.repeated import Column, Row
from hybrid.solvers.nodes import (
    OPERATORS,
    Nodes,
    as_nodes,
    by_tree,
    grouped,
    has_numbers,
    operands_of,
    row_keys,
    values_of,
)
from hybrid.solvers.program import Shape

_FUNCTIONS = numeric_expr.UnaryFunctionExpression, numeric_expr.AbsExpression


@dataclass(frozen=True, eq=False)
class Form:
    """Nodes with one tree. Its variables are not yet given their slots."""

    members: Ints
    shape: Any
    variables: Ints  # a row for each member
    constants: Floats

    def with_operand(self, operand: "Form") -> "Form":
        """The operand's members are counted among this form's."""
        kept = operand.members
        variables = np.hstack([self.variables[kept], operand.variables])
        constants = np.hstack([self.constants[kept], operand.constants])
        return Form(self.members[kept], (*self.shape, operand.shape), variables, constants)


class Forms:
    def __init__(self, column: dict[int, int], poll: Callable[[], None]) -> None:
        """`column` is by the `id` of a variable."""
        self._column, self._poll = column, poll
        self._looked_up: dict[int, Ints] = {}  # by the `id` of a `Column` of variables

    def of(self, all_nodes: Nodes) -> Iterator[Form]:
        for kind, members in grouped(map(type, all_nodes)):
            self._poll()
            nodes, sample = all_nodes[members], all_nodes[members[0]]
            nothing = np.empty((len(nodes), 0), np.int64)
            if kind in OPERATORS or kind in _FUNCTIONS:
                yield from self._operations(kind, nodes, members)
            elif kind is Row:
                for tree, places, numbers in by_tree(nodes):
                    yield self.of_tree(tree, numbers, members[places])
            elif not pyo.is_potentially_variable(sample):
                yield Form(members, None, nothing, values_of(nodes)[:, None])
            elif sample.is_variable_type():
                yield Form(members, 0, self.columns(nodes)[:, None], nothing.astype(float))
            elif sample.is_named_expression_type():
                for form in self.of(as_nodes(map(attrgetter("expr"), nodes))):
                    yield Form(members[form.members], form.shape, form.variables, form.constants)
            else:
                raise InputError(f"the model uses {kind.__name__}, which is not supported")

    def of_tree(self, tree: Any, numbers: Ints, members: Ints) -> Form:
        """Return the form of a tree of columns, at these rows of them."""
        nothing = np.empty((len(members), 0), np.int64)
        if has_numbers(tree):
            return Form(members, None, nothing, tree.cells[numbers, None])
        if isinstance(tree, Column):
            if id(tree) not in self._looked_up:
                self._looked_up[id(tree)] = self.columns(tree.cells)
            return Form(members, 0, self._looked_up[id(tree)][numbers, None], nothing.astype(float))
        name, operands = OPERATORS.get(type(tree)) or tree.getname(), tree.args
        if name == "power" and _is_two(operands[1]):
            name, operands = "square", operands[:1]
        form = Form(members, (name,), nothing, nothing.astype(float))
        for operand in operands:
            form = form.with_operand(self.of_tree(operand, numbers, np.arange(len(members))))
        return form

    def columns(self, variables: Iterable[Any]) -> Ints:
        try:
            return np.fromiter(map(self._column.__getitem__, map(id, variables)), np.int64)
        except KeyError:
            name = next(one.name for one in variables if id(one) not in self._column)
            raise InputError(
                f"the model uses the variable {name}, which is not part of it"
            ) from None

    def _operations(self, kind: type, nodes: Nodes, members: Ints) -> Iterator[Form]:
        operands, counts = operands_of(nodes)
        starts = np.cumsum(counts) - counts
        names: Iterable[str] = [OPERATORS.get(kind, "")] * len(nodes)
        if kind in _FUNCTIONS:
            names = map(methodcaller("getname"), nodes)
        elif kind is numeric_expr.PowExpression:
            squared = np.array(list(map(_is_two, operands[1::2])))
            names, counts = np.where(squared, "square", "power").tolist(), counts - squared
        for name, named in grouped(names):
            for size, sized in grouped(counts[named].tolist()):
                nothing = np.empty((len(sized), 0), np.int64)
                forms = [Form(named[sized], (name,), nothing, nothing.astype(float))]
                for place in range(size):
                    forms = [
                        form.with_operand(operand)
                        for form in forms
                        for operand in self.of(operands[starts[form.members] + place])
                    ]
                for form in forms:
                    yield Form(members[form.members], form.shape, form.variables, form.constants)


def with_slots(form: Form) -> Iterator[Form]:
    """Number the variables of a shape. One that occurs twice has one slot."""
    height, width = form.variables.shape
    own = form.variables + (form.variables.max(initial=0) + 1) * np.arange(height)[:, None]
    _, first, which = np.unique(own.ravel(), return_index=True, return_inverse=True)
    first_places = (first[which] % max(width, 1)).reshape(height, width)
    for _, kept in grouped(row_keys(first_places)):
        places, slots = np.unique(first_places[kept[0]], return_inverse=True)
        shape = _renumbered(form.shape, iter(slots.tolist()))
        yield Form(form.members[kept], shape, form.variables[kept][:, places], form.constants[kept])


def _renumbered(shape: Shape, slots: Iterator[int]) -> Shape:
    if isinstance(shape, tuple):
        return (shape[0], *[_renumbered(operand, slots) for operand in shape[1:]])
    return None if shape is None else next(slots)


def _is_two(power: Any) -> bool:
    return type(power) is int and power == 2
