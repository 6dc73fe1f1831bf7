"""Turn a flattened model into CasADi functions with exact first and second derivatives."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import casadi as ca
import numpy as np
from scipy.sparse import coo_array, csc_array, sparray, triu

from hybrid.grid import Floats, Ints
from hybrid.solvers.evaluation import rebuilt
from hybrid.solvers.program import Program, Terms

Symbol: TypeAlias = Any  # a CasADi expression
Function: TypeAlias = Any


@dataclass(frozen=True, eq=False)
class Expansion:
    """A program to the second order at one point. Each matrix always has the same pattern."""

    objective: float
    gradient: Floats
    constraints: Floats
    jacobian: csc_array
    hessian: csc_array  # of the Lagrangian, its upper triangle


class Bridge:
    """A program as CasADi sees it. The solver's parameter p adds p @ x to the objective."""

    def __init__(self, program: Program) -> None:
        self.program = program
        rows, size = program.linear.shape
        x, cost = ca.MX.sym("x", size), ca.MX.sym("p", size)
        objective_weight, multipliers = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", rows - 1)
        row_weights = ca.vertcat(objective_weight, multipliers)
        parts = [_differentiate(terms, x, row_weights) for terms in program.terms]

        linear = program.linear.tocoo()
        row, zero = np.arange(rows), np.zeros(rows, int)
        values = [
            _Entries(row, zero, zero, program.offset, ca.MX(1)),
            _Entries(linear.row, 0 * linear.col, linear.col, linear.data, x),
            *(part.values for part in parts),
        ]
        slopes = [
            _Entries(linear.row, linear.col, 0 * linear.col, linear.data, ca.MX(1)),
            *(part.slopes for part in parts),
        ]
        objective_alone = _assemble(values, range(1), 1)
        gradient_alone = ca.densify(_assemble(slopes, range(1), size).T)
        objective, gradient = objective_alone + ca.dot(cost, x), gradient_alone + cost
        constraints = _assemble(values, range(1, rows), 1)
        jacobian = _assemble(slopes, range(1, rows), size)
        hessian = _assemble([part.curvatures for part in parts], range(size), size)

        self._problem = {"x": x, "p": cost, "f": objective, "g": constraints}
        self._derivatives = {
            "grad_f": ca.Function("grad_f", [x, cost], [objective, gradient]),
            "jac_g": ca.Function("jac_g", [x, cost], [constraints, jacobian]),
            "hess_lag": ca.Function(
                "hess_lag", [x, cost, objective_weight, multipliers], [hessian]
            ),
        }
        self._second_order = ca.Function(
            "second_order",
            [x, objective_weight, multipliers],
            [objective_alone, gradient_alone, constraints, jacobian, hessian],
        )
        self._lagrangian_gradient = ca.Function(
            "lagrangian_gradient", [x, multipliers], [gradient_alone + jacobian.T @ multipliers]
        )

    def solver(self, plugin: str, options: dict[str, Any]) -> Function:
        """Create a CasADi solver, such as "ipopt" or "bonmin"."""
        fixed = {
            "print_time": False,
            "no_nlp_grad": True,
            "calc_lam_p": False,
            "inputs_check": False,
        }
        quiet = {"show_eval_warnings": False, "error_on_fail": False}
        return ca.nlpsol(plugin, plugin, self._problem, fixed | quiet | self._derivatives | options)

    def functions(self) -> dict[str, Function]:
        """Return the problem, as "nlp", and its derivatives. Unlike symbols, these can be sent."""
        nlp = ca.Function("nlp", self._problem, ["x", "p"], ["f", "g"])
        return {"nlp": nlp} | self._derivatives

    def lagrangian_gradient(self, x: Floats, multipliers: Floats) -> Floats:
        return _nonzeros(self._lagrangian_gradient, x, multipliers)[0]

    def expand(self, x: Floats, multipliers: Floats) -> Expansion:
        outputs = _nonzeros(self._second_order, x, np.ones(1), multipliers)
        jacobian, hessian = (
            csc_array((values, pattern.indices, pattern.indptr), pattern.shape)
            for values, pattern in zip(outputs[3:], self._patterns, strict=True)
        )
        return Expansion(float(outputs[0].sum()), outputs[1], outputs[2], jacobian, hessian)

    @cached_property
    def _patterns(self) -> list[csc_array]:
        return [_pattern(self._second_order.sparsity_out(place)) for place in (3, 4)]

    def linearise(self, x: Floats, multipliers: Floats) -> tuple[csc_array, csc_array]:
        """Return the constraints' Jacobian and the Lagrangian's Hessian."""
        at = self.expand(x, multipliers)
        return at.jacobian.copy(), csc_array(at.hessian + triu(at.hessian, 1).T)


def _nonzeros(function: Function, *arguments: Floats) -> list[Floats]:
    """Call a function on NumPy's own memory. Converting its matrices would take longer than it."""
    buffer, call = function.buffer()
    inputs = [np.array(argument, dtype=float) for argument in arguments]
    outputs = [np.empty(function.nnz_out(place)) for place in range(function.n_out())]
    for place, array in enumerate(inputs):
        buffer.set_arg(place, array.data)
    for place, array in enumerate(outputs):
        buffer.set_res(place, array.data)
    call()
    return outputs


def _pattern(sparsity: Any) -> csc_array:
    entries = np.ones(sparsity.nnz()), sparsity.row(), sparsity.colind()
    return csc_array(entries, sparsity.shape)


@dataclass(frozen=True, eq=False)
class _Entries:
    """A sparse matrix as a sum: weight[k] * values[source[k]] goes to (row[k], column[k])."""

    row: Ints
    column: Ints
    source: Ints
    weight: Floats
    values: Symbol

    def within(self, rows: range) -> "_Entries":
        keep = (rows.start <= self.row) & (self.row < rows.stop)
        columns = self.column[keep], self.source[keep], self.weight[keep]
        return _Entries(self.row[keep] - rows.start, *columns, self.values)


def _assemble(parts: list[_Entries], rows: range, width: int) -> Symbol:
    """Add the parts up over these rows. A part that is absent from them is not evaluated."""
    parts = [inside for part in parts if len((inside := part.within(rows)).row)]
    height = len(rows)
    starts = np.cumsum([0, *(part.values.numel() for part in parts)])
    place = np.concatenate([part.column.astype(np.int64) * height + part.row for part in parts])
    source = np.concatenate([part.source + at for part, at in zip(parts, starts, strict=False)])
    weight = np.concatenate([part.weight for part in parts])
    places, entry = np.unique(place, return_inverse=True)
    column_starts = np.searchsorted(places, np.arange(width + 1) * height)
    sparsity = ca.Sparsity(height, width, column_starts.tolist(), (places % height).tolist())
    mixing = coo_array((weight, (entry, source)), (len(places), starts[-1]))
    return ca.MX(sparsity, _times(mixing, ca.vertcat(*(part.values for part in parts))))


@dataclass(frozen=True, eq=False)
class _Derivatives:
    values: _Entries
    slopes: _Entries
    curvatures: _Entries  # the upper triangle


def _differentiate(terms: Terms, x: Symbol, row_weights: Symbol) -> _Derivatives:
    count, slots = terms.variables.shape
    leaves, constants = ca.SX.sym("x", slots), ca.SX.sym("c", terms.constants.shape[1])
    weight = ca.SX.sym("w")
    value = rebuilt(terms.shape, leaves, iter(ca.vertsplit(constants)), ca)
    hessian, gradient = ca.hessian(value, leaves)
    value, gradient, hessian = ca.cse([value, ca.densify(gradient), weight * ca.triu(hessian)])
    symbols = [*leaves.nonzeros(), *constants.nonzeros(), weight]
    vectors = [
        *(x[column.tolist()] for column in terms.variables.T),
        *(ca.MX(ca.DM(column.tolist())) for column in terms.constants.T),
        _times(terms.weights.T, row_weights),
    ]
    known = {symbol.element_hash(): vector for symbol, vector in zip(symbols, vectors, strict=True)}

    def for_all_terms(matrix: Symbol) -> Symbol:
        """Stack a vector over the terms for each nonzero."""
        stacked = (_vectorised(entry, known) * ca.MX.ones(count) for entry in matrix.nonzeros())
        return ca.vertcat(ca.MX(0, 1), *stacked)

    uses = terms.weights.tocoo()
    values = _Entries(uses.row, 0 * uses.row, uses.col, uses.data, for_all_terms(value))
    slopes = _Entries(
        np.repeat(uses.row, slots),
        terms.variables[uses.col].ravel(),
        (uses.col[:, None] + count * np.arange(slots)).ravel(),
        np.repeat(uses.data, slots),
        for_all_terms(gradient),
    )
    first, second = (terms.variables.T[slot].ravel() for slot in hessian.sparsity().get_triplet())
    curvatures = _Entries(
        np.minimum(first, second),
        np.maximum(first, second),
        np.arange(len(first)),
        np.ones(len(first)),
        for_all_terms(hessian),
    )
    return _Derivatives(values, slopes, curvatures)


def _vectorised(scalar: Symbol, known: dict[int, Symbol]) -> Symbol:
    """Repeat a scalar expression on vectors, which is far quicker than a call for each term."""
    if (node := scalar.element_hash()) not in known:
        operands = [_vectorised(scalar.dep(i), known) for i in range(scalar.n_dep())]
        if operands:
            known[node] = (ca.MX.binary if operands[1:] else ca.MX.unary)(scalar.op(), *operands)
        else:
            known[node] = ca.MX(float(scalar))
    return known[node]


def _times(matrix: sparray, vector: Symbol) -> Symbol:
    """Multiply a constant SciPy matrix into a symbolic vector, quicker than CasADi's product."""
    entries = coo_array(matrix)
    if not np.array_equal(entries.col, np.arange(vector.numel())):
        vector = ca.vec(vector[entries.col.tolist()])
    if (entries.data != 1).any():
        vector = vector * ca.DM(entries.data.tolist())
    # To add entries up by row is the adjoint of looking their rows up.
    sums = ca.MX.sym("sums", entries.shape[0])
    return ca.densify(ca.jtimes(ca.vec(sums[entries.row.tolist()]), sums, vector, True))
