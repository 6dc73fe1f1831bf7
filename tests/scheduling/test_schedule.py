import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest

import hybrid
from hybrid.grid import Hold
from hybrid.grid.periods import starting_from, with_factors
from hybrid.scheduling.planner import Planner
from tests.studies import FORMAT1, named, split_into_regions, with_columns

FOUR = hybrid.load(FORMAT1 / "four.m")
TIGHT = hybrid.load("ieee14", vmin=1.0, vmax=1.06)
DAY = [0.5, 1.0, 0.7]


@pytest.fixture(autouse=True)
def few_sweeps(monkeypatch):
    monkeypatch.setattr("hybrid.scheduling.planner._MAX_SWEEPS", 6)


def checked(study, profile, **options):
    day = hybrid.schedule(study, profile, **options)
    assert hybrid.check(study, day) == ()
    return day


def test_greedy_is_one_solve_after_another():
    study, factors = hybrid.load("ieee30"), [0.67, 0.63]
    day, settings = checked(study, factors, method="greedy"), study.initial_settings
    for factor, period in zip(factors, day.periods, strict=True):
        alone = hybrid.solve(starting_from(study.with_load(factor), settings))
        assert (period.loss_mw, period.moves) == (pytest.approx(alone.loss_mw, abs=1e-5), 1)
        settings = np.array([*(tap.value for tap in alone.taps), *(s.mvar for s in alone.shunts)])
    assert day.no_rule_mwh < day.energy_mwh < day.held_mwh


@pytest.mark.slow
def test_looking_ahead_beats_greedy_under_a_budget(monkeypatch):
    monkeypatch.undo()  # the best schedule needs all the sweeps
    day = checked(TIGHT, [0.4, 1.1], rule=False, max_moves_each=1)
    assert day.energy_mwh == pytest.approx(18.3099, abs=1e-3)
    assert day.greedy_mwh == pytest.approx(18.4126, abs=1e-3)


def test_a_budget_is_spent_as_well_as_enumeration_spends_it():
    study = replace(FOUR, taps=()).with_rules(rule=False)
    hours, factors = np.array([1, 6, 2]), [0.2, 1.2, 0.6]
    (shunt,) = study.shunts
    levels, rest = range(len(shunt.values)), shunt.values.index(shunt.initial)
    problems = [hybrid.Problem(study.with_load(factor)) for factor in factors]
    loss = np.array([[problem.score([level]).loss_mw for level in levels] for problem in problems])
    paths = [p for p in product(levels, repeat=3) if np.count_nonzero(np.diff([rest, *p])) <= 1]
    least = min(hours @ loss[range(3), path] for path in paths)
    day = checked(study, {"hours": hours, "load": factors}, max_moves=1)
    assert day.energy_mwh == pytest.approx(least, abs=1e-5)


def test_looking_ahead_gets_past_a_dead_end_of_greedy(monkeypatch):
    options = {"rule": False, "max_moves": 2}
    greedy = hybrid.schedule(TIGHT, [0.4, 1.2], method="greedy", **options)
    assert (greedy.status, greedy.failed_period, greedy.periods) == ("infeasible", 2, ())
    assert (greedy.diagnosis.obstacle, "period 2 (01:00)" in greedy.message) == ("budget", True)
    monkeypatch.setattr("hybrid.scheduling.planner.Planner.hold", lambda _: None)  # an easy way out
    day = checked(TIGHT, [0.4, 1.2], **options)
    assert (day.greedy_mwh, day.moves) == (None, 2)


def test_a_load_that_the_grid_cannot_carry_is_named(command):
    Path("day.csv").write_text("time,load\n06:00,1\n07:00,3\n08:00,3.1\n")
    run = command("schedule", "ieee14", "day.csv", "--out", "out")
    assert run.exit_code == 3
    assert "period 2 (07:00)" in run.stdout
    assert "The network is the obstacle" in run.stdout
    assert hybrid.read_result("out/schedule.json").diagnosis.violations


@pytest.mark.parametrize(
    "options", [{"band": 0.02, "max_moves": 2}, {"max_moves_each": 1, "rule": False}]
)
def test_bonmin_agrees(options):
    study = replace(FOUR, taps=FOUR.taps[:1])
    ours, theirs = (checked(study, [0.3, 1.2], method=m, **options) for m in ("ga", "bonmin"))
    assert theirs.message.startswith("Bonmin ended its search")
    assert ours.energy_mwh == pytest.approx(theirs.energy_mwh, abs=3e-4)
    assert theirs.energy_mwh < theirs.held_mwh


def test_holds_ties_ratings_and_rebalancing_reach_each_period():
    study = replace(FOUR, holds=(Hold(bus=1, vm=1.03),))
    options = {"tie_parallel": True, "branch_limits": True, "rebalance": True, "rule": False}
    second = replace(study.taps[0], branch=2, initial=1.0, values=(0.975, 0.9875, 1.0, 1.0125))
    study = replace(study, taps=(study.taps[0], second))
    day = checked(study, DAY, max_moves=4, **options)
    for period in day.periods:
        slack, other = period.generators
        assert slack.vm == pytest.approx(1.03)
        assert slack.mw / 200 == pytest.approx(other.mw / 50, abs=1e-3)
        assert period.taps[1].value - period.taps[0].value == pytest.approx(0.02)


def test_factors_multiply_and_the_generators_follow_the_total():
    study = with_columns(FOUR, "buses", area=np.array([2, 1, 1, 2]))
    network = with_factors(study, {"load": 0.5, "area 2": 2, "bus 7": 0.4}).network
    assert network.buses.load_mw.tolist() == [40, 0, 5, 10]
    assert network.buses.load_mvar.tolist() == pytest.approx([15, 0, 2.5, 4.8])
    assert network.generators.mw[1] == pytest.approx(30 * 55 / 75)
    day = checked(study, {"area 2": [1, 0.5], "bus 20": [0, 1]})
    assert [period.load_mw for period in day.periods] == [65, 42.5]


def test_a_plant_follows_its_own_column_alone():
    study = hybrid.load("ieee14")
    profile = {"load": [0.5, 1], "generator 2": [0, 0.5], "generator 3 (MW)": [0, 30]}
    for rebalance in (False, True):
        day = checked(study, profile, method="greedy", rule=False, rebalance=rebalance)
        outputs = [[unit.mw for unit in period.generators[1:3]] for period in day.periods]
        assert np.ravel(outputs) == pytest.approx([0, 0, 20, 30], abs=1e-4)


def test_a_plant_with_a_column_takes_no_share_of_a_distributed_slack():
    study = with_columns(FOUR, "generators", slack_weight=np.ones(2))
    name = f"generator {study.network.buses.number[study.network.generators.bus[1]]}"
    day = checked(study, {name: [0.5]}, method="greedy", max_moves=0)
    assert day.periods[0].generators[1].mw == pytest.approx(15, abs=1e-4)


def test_generation_that_is_netted_into_a_load_has_its_own_column():
    study = with_columns(FOUR, "buses", embedded_mw=np.array([0, 0, 4.0, 0]))
    net = study.network.buses.load_mw[2]
    factors = {"load": 0.5, f"generator {study.network.buses.number[2]}": 0}
    assert with_factors(study, factors).network.buses.load_mw[2] == 0.5 * (net + 4)


@pytest.mark.parametrize("method", ["greedy", "ga"])
def test_no_rule_is_never_worse_than_a_schedule_that_is_known(monkeypatch, method):
    def compare_badly(run):
        levels = np.tile(run.planner.horizon.space.rest, (len(DAY), 1))
        levels[:, -1] = 0  # the capacitor is off all day
        run._unruled.greedy = run._unruled.offer(run._unruled.stepper.follow(levels))
        worst.append(run._unruled.greedy.verdict.energy_mwh)

    monkeypatch.setattr("hybrid.scheduling.run.ScheduleRun._compare", compare_badly)
    worst = []
    day = checked(FOUR, DAY, method=method)
    assert day.no_rule_mwh <= min(day.held_mwh, day.energy_mwh) <= day.held_mwh < worst[0]


def test_a_reserve_is_kept_in_each_period():
    study = hybrid.load("ieee14")
    day = checked(study, [0.6, 0.9], method="greedy", rule=False, reserve=0.5)
    assert day.energy_mwh > checked(study, [0.6, 0.9], method="greedy", rule=False).energy_mwh
    for unit in (unit for period in day.periods for unit in period.generators):
        quarter = (unit.max_mvar - unit.min_mvar) / 4
        assert unit.min_mvar + quarter - 1e-3 <= unit.mvar <= unit.max_mvar - quarter + 1e-3


def test_a_check_doubts_the_ranges_that_an_earlier_version_misread(command):
    day = hybrid.schedule(FOUR, {"hours": [2, 2], "load": DAY[:2]}, method="greedy", max_moves=0)
    times = "00:00-01:00", "01:00-02:00"
    periods = tuple(replace(one, time=time) for one, time in zip(day.periods, times, strict=True))
    hybrid.save(replace(day, periods=periods), ".")
    run = command("check", FORMAT1 / "four.m", "schedule.json")
    assert (run.exit_code, "Its times are ranges" in run.stdout) == (0, True)


def test_repeated_loads_cost_no_new_solves():
    short, long = (checked(FOUR, DAY * days, method="greedy") for days in (3, 12))
    assert short.solves == long.solves


def test_an_executor_changes_nothing():
    options = {"band": 0.02, "max_moves": 2}
    with ThreadPoolExecutor(1) as executor:
        remote = checked(FOUR, DAY, executor=executor, **options)
    assert (remote.periods, remote.warnings) == (hybrid.schedule(FOUR, DAY, **options).periods, ())


def test_ctrl_c_keeps_the_best_schedule():
    day = checked(FOUR, DAY, rule=False, progress=lambda *_: os.kill(os.getpid(), signal.SIGINT))
    assert (day.moves, day.energy_mwh) == (0, day.held_mwh)
    assert "interrupted" in day.message


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "round"}, "no method 'round'"),
        ({"max_moves_each": -1}, "for each device"),
        ({"formulation": "lage"}, "goes with the method bonmin"),
        ({"rebalance": True}, r"period 2 \(01:00\): no dispatch"),
    ],
)
def test_what_cannot_be_done_is_refused(options, cause):
    with pytest.raises(hybrid.InputError, match=cause):
        hybrid.schedule(FOUR, [1, 5], **options)


@pytest.mark.parametrize(
    "words",
    [
        ["--gap", 1],
        ["--soft-limits"],
        ["--objective", "l-index"],
        ["--max-actions", 2],
        ["--outages", "all"],
    ],
)
def test_an_option_of_solve_says_why_it_does_not_apply(command, words):
    run = command("schedule", "ieee14", "winter-weekday", *words)
    assert (run.exit_code, f"{words[0]} " in run.stderr, "No such" in run.stderr) == (
        2,
        True,
        False,
    )


def test_the_command_says_when_to_switch_what_and_writes_it_down(command):
    Path("day.csv").write_text("time;load\n06:00;67%\n06:30;63%\n")
    run = command("schedule", "ieee30", "day.csv", "--max-moves-each", 1, "--out", ".")
    assert (run.exit_code, run.stderr) == (0, "")
    read = "2 periods of 0.5 h, 1 h in all, from 06:00. The peak load is 189.878 MW, at 06:00."
    assert read in " ".join(run.stdout.split())
    assert "1 06:00 tap 6-10 0.97 0.98 10 1.1000 Vmax" in " ".join(run.stdout.split())
    tables = "buses", "devices", "generators", "moves", "periods"
    assert {path.name for path in Path().iterdir()} == {
        "report.html",
        *("day.csv", "schedule.json", "schedule.png"),
        *(f"schedule-{table}.csv" for table in tables),
    }
    stored = json.loads(Path("schedule.json").read_text())
    assert stored["energy_mwh"] == pytest.approx(sum(p["loss_mw"] for p in stored["periods"]) / 2)
    assert command("check", "ieee30", "schedule.json").exit_code == 0


@pytest.mark.parametrize("budget", ["max_moves", "max_moves_each"])
def test_a_device_off_its_steps_needs_a_move(budget):
    study = replace(FOUR, shunts=(replace(FOUR.shunts[0], initial=7.0),))
    day = hybrid.schedule(study, DAY, rule=False, **{budget: 0})
    assert (day.status, day.failed_period, day.diagnosis.obstacle) == ("infeasible", 1, "budget")


def test_a_grid_with_no_device_has_a_schedule():
    day = checked(replace(FOUR, taps=(), shunts=()), DAY, max_moves=1)
    assert (day.moves, day.energy_mwh) == (0, day.held_mwh)
    assert len(day.plot().axes) == 3


def test_a_grid_of_several_regions_is_scheduled(monkeypatch):
    split_into_regions(monkeypatch)
    monkeypatch.setattr("hybrid.search.genetic.evolution._PATIENCE", 2)
    monkeypatch.setattr("hybrid.scheduling.planner._MAX_SWEEPS", 1)
    day = checked(hybrid.load("ieee118"), [0.7, 1.0])
    assert day.energy_mwh <= day.greedy_mwh < day.held_mwh - 1


@pytest.mark.slow
def test_a_pass_that_is_worse_than_the_best_is_refined(monkeypatch):
    monkeypatch.undo()
    passes, sweep = [], Planner._sweep

    def noted(planner, how):
        best, path = planner.best.energy_mwh, sweep(planner, how)
        schedule = how.plan is not None and planner.offer(path)
        if schedule:
            passes.append((how.plan, path.levels, schedule.verdict.energy_mwh > best + 1))
        return path

    monkeypatch.setattr(Planner, "_sweep", noted)
    day = checked(named("case57"), "winter-weekday", workers=1)
    assert day.energy_mwh == pytest.approx(422.854, abs=1e-2)
    assert any(
        worse and (plan == levels).all() for (_, levels, worse), (plan, *_) in pairwise(passes)
    )
