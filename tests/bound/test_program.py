"""The proof and the solver, on programs whose optimum is known in closed form."""

import math

import numpy as np
import pytest
from scipy.sparse import csr_array

from hybrid.bound.cones import hermitian
from hybrid.bound.program import Program, at_least, between, equal, norm_at_most, semidefinite
from hybrid.bound.solver import Goal, Solver, solve
from hybrid.runtime.clock import Clock

X, Y, Z = (csr_array(row[None]) for row in np.eye(3))
Z_IS_ONE = equal(Z, 1.0)
UNIT_DISCS = {
    "second-order": norm_at_most([X, Y], Z),
    "semidefinite": semidefinite(csr_array([[0, 0, 1], [1, 1j, 0], [1, -1j, 0], [0, 0, 1]]), 2),
}


def least_3x_plus_4y(*blocks):
    return Program(np.array([3.0, 4.0, 0.0]), blocks, np.full(3, -2.0), np.full(3, 2.0))


@pytest.fixture(params=UNIT_DISCS)
def disc(request):
    return UNIT_DISCS[request.param]


def test_the_optimum_is_proven_from_below(disc):
    optimum = solve(least_3x_plus_4y(disc, Z_IS_ONE), Clock())
    assert -5 - 1e-5 < optimum.bound <= -5
    assert optimum.x == pytest.approx([-0.6, -0.8, 1], abs=1e-3)


@pytest.mark.parametrize("noise", [1e-6, 1e-2, 10, 1e80, math.inf])
def test_wrong_multipliers_prove_nothing_false(disc, noise):
    program = least_3x_plus_4y(disc, Z_IS_ONE, at_least(X, np.array([-1.5])))
    exact = solve(program, Clock()).multipliers
    rng = np.random.default_rng(0)
    for _ in range(100):
        wrong = exact + rng.normal(0, noise, len(exact))
        assert program.proven_bound(wrong) <= -5


def test_the_play_of_an_equation_lowers_the_bound(disc):
    optimum = solve(least_3x_plus_4y(disc, equal(Z, 1.0, play=0.1)), Clock())
    assert optimum.bound == pytest.approx(-5.5, abs=1e-4)


def test_an_empty_program_has_an_infinite_bound(disc):
    program = least_3x_plus_4y(disc, Z_IS_ONE, at_least(X, np.array([1.05])))
    assert solve(program, Clock()).bound == math.inf


def test_a_program_that_is_feasible_within_its_play_is_not_called_empty(disc):
    program = least_3x_plus_4y(disc, equal(Z, 1.0, play=0.1), at_least(X, np.array([1.05])))
    assert solve(program, Clock()).bound <= 3 * 1.05
    assert solve(program, Clock(), Goal(100)).bound <= 3 * 1.05


def test_a_solve_ends_at_its_goal(disc):
    assert -7 < solve(least_3x_plus_4y(disc, Z_IS_ONE), Clock(), Goal(-7)).bound < -5.01


def test_one_solver_serves_several_costs(disc):
    solver = Solver(least_3x_plus_4y(disc, Z_IS_ONE), Clock())
    for x, y in (3, 4), (-5, 12), (0, -1):
        bound = solver.solve(cost=np.array([x, y, 0.0])).bound
        assert -math.hypot(x, y) - 1e-4 < bound <= -math.hypot(x, y)


@pytest.mark.parametrize("order", [3, 8])
def test_the_least_eigenvalue_of_a_hermitian_matrix_is_found(order):
    """It is the least trace(C H) for H >= 0 with a trace of 1."""
    rng, each = np.random.default_rng(order), np.eye(order**2)
    cost = rng.normal(size=order**2)
    entries = csr_array(hermitian(each).reshape(order**2, -1).T)
    blocks = semidefinite(entries, order), equal(csr_array(np.eye(order).reshape(1, -1)), 1.0)
    program = Program(cost, blocks, np.full(order**2, -2.0), np.full(order**2, 2.0))
    least = np.linalg.eigvalsh(hermitian(cost))[0, 0]
    assert least - 1e-4 < solve(program, Clock()).bound <= least


def test_a_cone_of_many_variables_is_solved_through_new_ones():
    each = csr_array(np.eye(12))
    halves = [csr_array(np.kron(row, np.ones(6))[None]) for row in np.eye(2)]
    blocks = norm_at_most(halves, np.array([1.0])), *between(each, -np.ones(12), np.ones(12))
    program = Program(np.repeat([3.0, 4.0], 6), blocks, -np.ones(12), np.ones(12))
    assert -5 - 1e-4 < solve(program, Clock()).bound <= -5


def test_huge_multipliers_gain_nothing_from_rounding():
    once, again = equal(X, 0.1), equal(3 * X, 3 * 0.1)  # the product is rounded up
    program = Program(np.zeros(3), (once, again), np.zeros(3), np.ones(3))
    for size in np.geomspace(1e15, 1e30, 50):
        assert program.proven_bound(np.array([-3 * size, size])) <= 0
