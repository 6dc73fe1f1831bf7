"""The L-index as a figure of each result, as an objective, and along a front."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import hybrid
from hybrid.outcome.restore import point_of
from tests.studies import named


def dense_l_index(study, result):
    """Kessel and Glavitsch's own form, from PYPOWER's admittance matrix."""
    make_ybus = pytest.importorskip("pypower.makeYbus").makeYbus
    network, point = study.network, point_of(study, result)
    branches = network.branches
    bus, branch = np.zeros((len(network.buses), 13)), np.zeros((len(branches), 13))
    bus[:, 0], bus[:, 5] = np.arange(len(bus)), network.buses.shunt_mvar
    branch[:, :5] = np.c_[branches.from_bus, branches.to_bus, branches.r, branches.x, branches.b]
    branch[:, 8], branch[:, 10] = branches.ratio, 1
    taps = len(study.taps)
    branch[[tap.branch for tap in study.taps], 8] = point.settings[:taps]
    bus[[shunt.bus for shunt in study.shunts], 5] = point.settings[taps:]
    admittance = make_ybus(network.base_mva, bus, branch)[0].toarray()
    load, voltage = network.load_buses, point.vm * np.exp(1j * np.deg2rad(point.va_deg))
    shares = -np.linalg.solve(admittance[np.ix_(load, load)], admittance[np.ix_(load, ~load)])
    return abs(1 - shares @ voltage[~load] / voltage[load]).max()


def test_every_result_has_its_l_index():
    study = named("case57")
    result = hybrid.solve(study, method="round", rule=False)
    assert result.l_index == pytest.approx(dense_l_index(study, result), abs=1e-9)


def test_the_least_l_index_of_orpd30():
    study = hybrid.load("orpd30")
    result = hybrid.solve(study, objective="l-index", rule=False)
    assert result.objective == result.l_index == pytest.approx(0.124137, rel=2e-4)
    assert not hybrid.check(study, result)
    assert hybrid.check(study, replace(result, l_index=0.1))


def test_bonmin_agrees_on_the_least_l_index():
    found = hybrid.solve("ieee14", objective="l-index", rule=False)
    exact = hybrid.solve("ieee14", objective="l-index", rule=False, method="bonmin")
    assert found.objective == pytest.approx(exact.objective, abs=1e-5)
    assert found.l_index < hybrid.solve("ieee14", rule=False).l_index - 1e-4


@pytest.mark.parametrize(
    ("against", "figure"),
    [("deviation", "deviation"), pytest.param("l-index", "l_index", marks=pytest.mark.slow)],
)
@pytest.mark.slow
def test_a_front_runs_from_the_least_of_one_figure_to_the_least_of_the_other(
    against, figure, monkeypatch, tmp_path
):
    monkeypatch.setattr("hybrid.search.genetic.capped_front._CAPS", 3)
    study = hybrid.load("ieee14")
    outcome = hybrid.tradeoff(study, against=against)
    front = outcome.without_rule
    assert len(front) >= 4
    for left, right in pairwise(front):
        assert getattr(left, figure) < getattr(right, figure)
        assert left.loss_mw > right.loss_mw
    least = hybrid.solve(study, rule=False, objective=against).objective
    assert getattr(front[0], figure) == pytest.approx(least, rel=1e-3)
    assert front[-1].loss_mw == pytest.approx(hybrid.solve(study, rule=False).loss_mw, abs=1e-4)
    assert not any(hybrid.check(study, point) for point in outcome.with_rule + front)
    ruled, free = outcome.hypervolume()
    assert 0 < ruled <= free
    hybrid.save(outcome, tmp_path)
    assert len(list(tmp_path.glob("points/no-rule-*.json"))) == len(front)


def test_the_hypervolume_is_the_area_that_a_front_dominates():
    point = hybrid.solve("ieee14", method="round")
    front = [replace(point, deviation=x, objective=y) for x, y in [(1, 5), (2, 3), (4, 2), (9, 1)]]
    outcome = hybrid.Tradeoff(
        case="", message="", seconds=0, against="deviation", with_rule=(), without_rule=front
    )
    assert outcome.hypervolume((5, 6)) == (0, 1 * 1 + 2 * 3 + 1 * 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"against": "cost"}, "against moves"),
        ({"against": "deviation", "objective": "l-index"}, "minimises the loss"),
    ],
)
def test_a_front_that_makes_no_sense_is_refused(options, message):
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.tradeoff("ieee14", **options)
