"""Ranges from interval arithmetic. That they keep every point is tested with the relaxation."""

from dataclasses import replace

import numpy as np
import pytest

import hybrid
from hybrid.bound.relaxation import Relaxation
from hybrid.bound.solver import solve
from hybrid.grid import Shunt
from hybrid.outcome.restore import point_of
from hybrid.runtime.clock import Clock
from hybrid.verify import VOLTAGE_TOLERANCE, balance_tolerances, verify
from tests.bound.grids import with_buses
from tests.bound.test_relaxation import assert_feasible_at_its_own_loss
from tests.powerflow.grids import branch, bus, generator, written
from tests.studies import named


def radial(path, links, mvar=(90, 150)):
    """The plant at 4 has to give MVAr, which the relaxation would burn on the way to the ring."""
    buses = [bus(1, 3), bus(2, mw=90, mvar=-20), bus(3, mw=60), bus(4, 2)]
    ring = [branch(1, 2, 0.02, 0.08), branch(2, 3, 0.02, 0.1), branch(3, 1, 0.03, 0.15)]
    return written(path, buses, [generator(1), generator(4, mw=50, q=mvar)], ring + links)


@pytest.mark.parametrize(
    "links",
    [[branch(3, 4, 0, 0.02)], [branch(3, 4, 0, 0.03), branch(4, 3, 0.0002, 0.06)]],
    ids=["single", "parallel and reversed"],
)
def test_a_radial_branch_burns_no_power(links, tmp_path):
    study = radial(tmp_path / "radial.m", links)
    result, relaxation = hybrid.solve(study), Relaxation(study, "semidefinite")
    whole = relaxation.choices.whole()
    before, after = (
        solve(relaxation.program(domain), Clock()).bound
        for domain in (whole, relaxation.propagation.narrowed(whole))
    )
    assert before < 0.9 * result.loss_mw
    assert 0.999 * result.loss_mw < after < result.loss_mw
    assert_feasible_at_its_own_loss(study, point_of(study, result))


@pytest.mark.parametrize(("mvar", "left"), [(1, [0.0, 10.0]), (-1, [-10.0, 0.0, 10.0])])
def test_a_bus_below_its_neighbour_cannot_be_at_their_upper_limit(mvar, left, tmp_path):
    study = radial(tmp_path / "radial.m", [branch(3, 4, 0, 0.02)], mvar=(mvar, 5))
    shunt = Shunt(bus=2, controlled_bus=2, initial=0.0, values=(-10.0, 0.0, 10.0))
    relaxation = Relaxation(replace(study, shunts=(shunt,)), "cone")
    domain = relaxation.propagation.narrowed(relaxation.choices.whole())
    assert relaxation.choices.value[domain.allowed].tolist() == left


def test_a_feeder_that_cannot_hold_its_voltage_has_no_point(tmp_path):
    def narrowed(mvar):
        buses = [bus(1, 3), bus(2), bus(3, mw=10, mvar=mvar)]
        links = [branch(1, 2, 0.01, 0.1), branch(2, 3, 0.01, 0.1)]
        relaxation = Relaxation(written(tmp_path / "a.m", buses, [generator(1)], links), "cone")
        return relaxation.propagation.narrowed(relaxation.choices.whole())

    assert narrowed(85)
    assert narrowed(100) is None


def test_a_range_spreads_past_a_bus_with_two_branches(tmp_path):
    relaxation = Relaxation(radial(tmp_path / "radial.m", [branch(3, 4, 0, 0.02)]), "cone")
    whole, terminals = relaxation.choices.whole(), relaxation.terminals
    into_2, out_of_2 = terminals.ranges(4)[1:], terminals.ranges(1)[1:]
    assert np.isinf(relaxation.propagation.narrowed(whole).ranges[:, out_of_2]).all()
    ranges = whole.ranges
    ranges[:, into_2] = [[-0.7, 0.5], [-0.6, 0.6]]
    found = relaxation.propagation.narrowed(whole.within(ranges)).ranges[:, out_of_2]
    assert found == pytest.approx(np.array([[-0.3, -0.4], [-0.2, -0.3]]), abs=0.011)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["case89pegase", "case300", "case1354pegase"])
def test_the_answer_of_a_real_grid_lies_within_its_ranges(case):
    study = named(case)
    result = hybrid.solve(study, method=hybrid.Genetic(generations=3))
    assert_feasible_at_its_own_loss(study, point_of(study, result), "cone")


def test_the_bound_is_below_a_point_that_uses_every_tolerance():
    study = named("case15nbr")
    bound = hybrid.solve(study, gap=0.01).bound
    network, buses = study.network, study.network.buses
    missed = 0.98 * network.base_mva * balance_tolerances(network) * network.load_buses
    loads = {"load_mw": buses.load_mw - missed, "load_mvar": buses.load_mvar - missed}
    lighter = with_buses(study, **loads, vmax=buses.vmax + 0.98 * VOLTAGE_TOLERANCE)
    point = point_of(lighter, hybrid.solve(lighter))
    assert bound.loss_mw < verify(study, point).loss_mw < 1.0005 * bound.loss_mw
    assert_feasible_at_its_own_loss(study, point)
