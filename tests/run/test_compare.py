import csv
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import hybrid


@pytest.mark.slow
def test_every_method_gets_a_row_in_every_form(tmp_path):
    outcome = hybrid.compare(hybrid.load("alencar14"), seeds=2)
    hybrid.save(outcome, tmp_path)
    rows = {row["Method"]: row for row in csv.DictReader((tmp_path / "comparison.csv").open())}
    assert len(rows) == 8
    assert rows.pop("round")["Loss (MW)"] == "13.8016"
    assert {row["Loss (MW)"] for row in rows.values()} == {"13.7810"}
    assert rows["bonmin lage"]["Published (s)"] == "2.1"
    for name in "comparison.md", "comparison.tex":
        assert "bonmin fischer-burmeister" in (tmp_path / name).read_text()
    assert (tmp_path / "comparison.png").read_bytes().startswith(b"\x89PNG")
    assert hybrid.read_result(tmp_path / "runs" / "ga-1.json") == outcome.runs[2]


def test_one_methods_failure_keeps_the_other_rows(monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr("hybrid.solvers.bonmin.run_bonmin", fail)
    outcome = hybrid.compare(hybrid.load("alencar30", vmin=0.94), seeds=1)
    outcomes = {row[0]: row[6] for row in outcome.table("overview").rows}
    assert (outcomes["ga, median of 1"], outcomes["bonmin big-m"]) == ("feasible", "crashed")
    assert outcome.published == {}  # the limits are not the printed ones


def sampling(problem, rng):
    while True:
        problem.score([rng.integers(len(device.values)) for device in problem.devices])


def test_each_run_is_the_solve_of_its_seed_within_the_budget():
    study = hybrid.load("ieee14").with_rules(rule=False)
    options = {"max_solves": 5, "objective": "deviation"}
    methods = {"mine": sampling, "plain": "textbook", "usual": "round"}
    runs = hybrid.compare(study, methods=methods, seeds=2, **options).runs
    assert [(run.options.label, run.options.seed, run.solves) for run in runs] == [
        *(("mine", 0, 5), ("mine", 1, 5), ("plain", 0, 5), ("plain", 1, 5), ("usual", None, 2))
    ]
    assert runs[1].objective == hybrid.solve(study, method=sampling, seed=1, **options).deviation


def test_a_papers_figure_stands_beside_its_own_problem_alone():
    def figures(study, **options):
        return list(hybrid.compare(study, methods=["round"], **options).literature.values())

    study = hybrid.load("orpd30")
    assert figures(study, objective="deviation") == [0.0874]
    assert figures(study.with_load(0.9)) == []


@pytest.mark.slow
def test_a_lambda_runs_on_workers_and_again_if_one_dies(tmp_path):
    def fragile(problem, rng):
        if not (mark := tmp_path / "died").exists():
            mark.touch()
            os._exit(1)
        problem.score([device.initial_level for device in problem.devices])

    methods = {"mine": lambda problem, rng: fragile(problem, rng)}
    outcome = hybrid.compare("ieee30", methods=methods, seeds=2, workers=2)
    assert [run.loss_mw for run in outcome.runs] == pytest.approx([16.13] * 2, abs=1e-4)
    assert "lost with a worker" in outcome.warnings[0]


def test_a_dead_executor_costs_a_warning_and_no_run():
    (executor := ThreadPoolExecutor(1)).shutdown()
    outcome = hybrid.compare("ieee14", methods=["ga"], seeds=2, executor=executor)
    assert [run.feasible for run in outcome.runs] == [True, True]
    assert "run in this process" in outcome.warnings[0]


def test_an_interrupt_leaves_every_method_its_first_seed():
    done = []

    def interrupt(run):
        done.append(run)
        if len(done) == 2:
            signal.raise_signal(signal.SIGINT)

    outcome = hybrid.compare("ieee14", methods=["ga", sampling], max_solves=3, progress=interrupt)
    assert [row[-2] for row in outcome.table().rows] == [1, 1]
    assert [run.status for run in outcome.runs].count("interrupted") == 8


def test_a_time_limit_is_shared_equally_and_a_time_for_each_run_caps_it():
    def limits(**budget):
        outcome = hybrid.compare("ieee14", methods=["ga", "round"], seeds=2, **budget)
        return {run.options.time_limit for run in outcome.runs}

    (share,) = limits(time_limit=3000)
    assert 800 < share <= 1000
    assert limits(time_limit=3000, time_per_run=50) == {50}


def test_one_proof_gives_every_method_its_gap():
    outcome = hybrid.compare("ieee14", methods=["ga", "textbook"], seeds=1, max_solves=9, gap=5)
    assert {run.bound.loss_mw for run in outcome.runs} == {outcome.bound.loss_mw}
    gap = 100 * (1 - outcome.bound.loss_mw / outcome.runs[0].loss_mw)
    assert 0 < outcome.to_frame("effort")["Proven gap (%)"][0] == pytest.approx(gap)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"methods": "ga"}, "a list of methods"),
        ({"methods": []}, "no method to compare"),
        ({"methods": ["ga", "pso"]}, "choose from ga, textbook"),
        ({"methods": ["ga", hybrid.Genetic(population=9)]}, "2 methods are called 'ga'"),
        ({"methods": {"a": "ga", "b": 3}}, "not 3"),
        ({"methods": ["big-m"], "max_solves": 0}, "1 or more"),
        ({"time_per_run": -1}, "positive number"),
        ({"objective": "deviation", "bound": True}, "loss alone"),
    ],
)
def test_bad_input_is_refused_before_any_run(arguments, reason):
    with pytest.raises(hybrid.InputError, match=reason):
        hybrid.compare("ieee14", progress=pytest.fail, **arguments)


def test_the_command_applies_the_gas_options_to_both_kinds(command, monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    options = "--seeds", 1, "--population", 4, "--max-solves", 6, "--out", "out"
    run = command("compare", "ieee30", "--methods", "ga,textbook", *options)
    assert (run.exit_code, "Success (%)" in run.stdout) == (0, True)
    genetic = [hybrid.read_result(path).options.genetic for path in sorted(Path().glob("*/runs/*"))]
    assert genetic == [{"population": 4}, {"population": 4, "local_search": False}]
    assert command("compare", "ieee30", "--methods", "round", *options).exit_code == 2


@pytest.mark.slow
def test_the_front_matches_bonmins_sweep(tmp_path):
    study = hybrid.load("ieee118")
    fronts = hybrid.tradeoff(study, max_moves=3)
    sweep = [107.3874, 106.8872, 106.4992, 106.3781]
    assert [point.loss_mw for point in fronts.with_rule] == pytest.approx(sweep, abs=1e-3)
    for ruled, free in zip(fronts.with_rule, fronts.without_rule, strict=True):
        assert free.loss_mw <= ruled.loss_mw + 1e-6
    hybrid.save(fronts, tmp_path)
    points = [hybrid.read_result(path) for path in (tmp_path / "points").iterdir()]
    assert [hybrid.check(study, point) for point in points] == [()] * 8


def test_a_front_begins_at_the_moves_that_are_forced():
    fronts = hybrid.tradeoff(hybrid.load("ieee14"))
    assert [point.moves for point in fronts.with_rule] == [1]
    assert [point.moves for point in fronts.without_rule][:3] == [1, 2, 3]


def test_a_proof_that_contradicts_a_run_costs_the_bound_and_no_run(monkeypatch):
    monkeypatch.setattr("hybrid.bound.proof.Proof._loss_mw", 1.0, raising=False)
    outcome = hybrid.compare("ieee14", methods=["round"], bound=True)
    assert (outcome.bound, outcome.runs[0].feasible, outcome.runs[0].bound) == (None, True, None)
    assert "is above the verified loss" in outcome.warnings[-1]
