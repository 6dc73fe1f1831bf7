"""Each obstacle is told from the others."""

from dataclasses import replace

import numpy as np
import pytest

import hybrid
from tests.powerflow import grids
from tests.powerflow.grids import branch, bus, generator
from tests.studies import with_columns


def diagnosis_of(study, **options):
    result = hybrid.solve(study, **options)
    assert (result.status, result.loss_mw, result.buses) == ("infeasible", None, ())
    return result.diagnosis


def with_bus_limits(study, row, vmin, vmax):
    buses, here = study.network.buses, np.arange(len(study.network.buses)) == row
    limits = {"vmin": np.where(here, vmin, buses.vmin), "vmax": np.where(here, vmax, buses.vmax)}
    return with_columns(study, "buses", **limits)


@pytest.mark.parametrize("method", ["ga", "round"])
def test_the_network(method):
    found = diagnosis_of(hybrid.load("ieee14", vmin=1.04), method=method)
    assert (found.obstacle, found.remedies) == ("network", ("--soft-limits",))
    assert ("bus 14", "vmin") in [(one.element, one.limit) for one in found.violations]
    per_unit = [one.amount / (100 if one.unit == "MVAr" else 1) for one in found.violations]
    assert per_unit == sorted(per_unit, reverse=True)


def test_a_branch_rating():
    study = hybrid.load("ieee14")
    study = with_columns(study, "branches", rating_mva=np.where(np.arange(20) == 0, 150, np.inf))
    worst = diagnosis_of(study, branch_limits=True).violations[0]
    assert (worst.element, worst.limit, worst.unit) == ("branch 1-2", "rating", "MVA")


def test_the_steps():
    study = hybrid.load("ieee14")
    coarse = replace(study.shunts[0], initial=-200.0, values=(-200.0, 200.0))
    found = diagnosis_of(replace(study, shunts=(coarse,)))
    assert found.obstacle == "discreteness"
    assert found.violations


def test_the_rule():
    found = diagnosis_of(with_bus_limits(hybrid.load("ieee14"), 5, 0.95, 1.3))
    assert found.obstacle == "rule"
    assert (found.violations[0].element, found.violations[0].limit) == (
        "bus 6",
        "rule: at vmax for tap 5-6",
    )


def test_the_budget():
    found = diagnosis_of(hybrid.load("ieee14"), max_moves=0)
    assert (found.obstacle, found.violations[0].amount) == ("budget", 1)


def test_the_method():
    def hold_all(problem, rng):
        problem.score([device.initial_level for device in problem.devices])

    assert diagnosis_of(hybrid.load("alencar14"), method=hold_all).obstacle == "method"


def test_the_budget_that_is_named_works():
    assert diagnosis_of(hybrid.load("ieee14"), max_moves=0).remedies == ("--max-moves 1",)


def test_the_rule_s_verdict_names_the_controlled_bus_and_a_band_that_works(tmp_path):
    study = grids.fixed_source(tmp_path / "grid.m")
    found = diagnosis_of(study)
    assert (found.obstacle, found.remedies) == ("rule", ("--band 0.01", "--no-rule"))
    assert {one.element for one in found.violations} == {"bus 3"}
    assert "bus 3 must be at its Vmin of 0.97" in found.explanation
    assert f"--band 0.01 gives {hybrid.solve(study, band=0.01).loss_mw:.4f} MW" in found.explanation
    assert "--no-rule gives 1.3122 MW" in found.explanation


@pytest.mark.parametrize("load", [600, 2000])
def test_the_active_balance(tmp_path, load):
    study = grids.short_of_generation(tmp_path / "grid.m", load=load, most=5000)
    study = with_columns(study, "generators", max_mvar=np.full(2, 100.0))
    found = diagnosis_of(study, time_limit=600)
    assert (found.obstacle, found.remedies) == ("balance", ("--rebalance",))
    assert "above its Pmax of 50 MW" in found.explanation
    assert hybrid.solve(study, rebalance=True).feasible


def test_a_balance_that_no_dispatch_cures_is_not_blamed_on_the_network(tmp_path):
    found = diagnosis_of(grids.short_of_generation(tmp_path / "grid.m", most=150), rebalance=True)
    assert (found.obstacle, found.violations[0].limit) == ("balance", "pmax")


@pytest.mark.slow
def test_no_option_is_named_where_none_is_known_to_work(tmp_path):
    buses = [bus(1, 3, vmin=1, vmax=1), bus(2, mw=900)]
    study = grids.written(tmp_path / "grid.m", buses, [generator(1)], [branch(1, 2, 0.02, 0.2)])
    found = diagnosis_of(study)
    assert (found.obstacle, found.remedies) == ("unknown", ())
    assert "not established" in found.explanation


def test_a_move_that_no_widening_excuses(tmp_path):
    study = grids.fixed_source(tmp_path / "grid.m")
    forced = replace(study.taps[0], values=(0.9375, 0.95))
    study = with_bus_limits(replace(study, taps=(forced,)), 1, 1.05, 1.1)
    assert diagnosis_of(study).remedies == ("--no-rule --soft-limits",)
    assert hybrid.solve(study, rule=False, soft_limits=True).feasible


def test_a_point_wins_back_the_time_kept_for_a_doubtful_dispatch(tmp_path, monkeypatch):
    study = grids.fixed_source(tmp_path / "grid.m").with_rules(rule=False)
    monkeypatch.setattr("hybrid.run.solve.needs_rebalancing", lambda *_, **__: True)
    monkeypatch.setattr("hybrid.run.solve._SHARE_FOR_DIAGNOSIS", 1.0)
    monkeypatch.setattr("hybrid.runtime.clock.Clock.grace", lambda clock: clock._shifted(600))
    result = hybrid.solve(with_bus_limits(study, 2, 0.9, 1.05), time_limit=600)
    assert result.loss_mw == pytest.approx(1.3122, abs=1e-4)
    assert "stalled" in result.message
