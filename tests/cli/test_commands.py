import json
import shutil
import signal
from pathlib import Path

import pytest
from click.testing import CliRunner

from hybrid.cli import main
from tests.studies import FORMAT1, ROOT


def test_solve_tells_the_user_what_to_do_and_writes_it_down(command):
    run = command("solve", "ieee118", "--seed", 4, "--out", "out")
    assert (run.exit_code, run.stderr) == (0, "")
    words = " ".join(run.stdout.split())
    assert "Loss 106.1317 MW with 8 moves" in words
    assert "held 107.3874 MW (+1.2557) continuous relaxation 106.0397 MW" in words
    assert "tap 26-25 0.96 1.05 25 1.1000 Vmax" in words
    assert "bus 55 0.9520 1.0787" in words
    assert sorted(path.name for path in Path("out").iterdir()) == [
        *("buses.csv", "checkpoint.npz", "convergence.png", "devices.csv"),
        *("generators.csv", "report.html", "result.json", "voltages.png"),
    ]
    result = json.loads(Path("out/result.json").read_text())
    assert (result["format"], result["options"]["seed"], result["taps"][0]["from"]) == (1, 4, 8)
    assert "casadi" in result["versions"]


def test_check_uses_the_recorded_options_unless_others_are_given(command):
    command("solve", "ieee14", "--no-rule", "--vmax", 1.06, "--out", "out")
    assert command("check", "ieee14", "out/result.json").exit_code == 0
    for stricter in ["--rule"], ["--vmax", 1.05], ["--max-moves", 1]:
        run = command("check", "ieee14", "out/result.json", *stricter)
        assert (run.exit_code, "fails verification" in run.stdout) == (1, True)
    assert command("check", "ieee30", "out/result.json").exit_code == 2


def test_check_takes_a_schedule_and_refuses_a_flow(command, monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    Path("day.csv").write_text("time,load\n00:00,1\n01:00,0.95\n")
    command("schedule", "ieee14", "day.csv", "--method", "greedy", "--out", "out")
    run = command("check", "ieee14", "out/schedule.json")
    assert (run.exit_code, "MWh" in run.stdout) == (0, True)
    for stricter in ["--max-moves-each", 0], ["--max-moves", 0], ["--vmax", 1.04], ["--load", 0.9]:
        assert command("check", "ieee14", "out/schedule.json", *stricter).exit_code == 1
    command("flow", "ieee14", "--out", "out")
    assert "a power flow is no solution" in command("check", "ieee14", "out/flow.json").stderr


def test_the_options_reach_the_result_and_check_takes_them_from_it(command, monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    problem = "--no-rule --load 0.8 --objective 0.25 --tie-parallel --rebalance"
    search = "--population 4 --generations 2 --crossover 0.5 --mutation 1 --no-local-search"
    command("solve", "ieee14", *f"{problem} {search} --max-solves 7 --out out".split())
    options = json.loads(Path("out/result.json").read_text())["options"]
    expected = {"load": 0.8, "objective": 0.25, "tie_parallel": True, "rebalance": True}
    assert options == options | expected | {"max_solves": 7}
    numbers = {"population": 4, "generations": 2, "crossover": 0.5, "mutation": 1}
    assert options["genetic"] == numbers | {"local_search": False}
    assert command("check", "ieee14", "out/result.json").exit_code == 0
    assert command("check", "ieee14", "out/result.json", "--load", 1).exit_code == 1


@pytest.mark.parametrize(
    ("charset", "name"), [("cp1252", r"\u0141ód\u017a"), ("ascii", r"\u0141\xf3d\u017a")]
)
def test_a_name_that_the_output_cannot_encode_is_spelled_out(charset, name, tmp_path):
    case = shutil.copy(ROOT / "cases" / "ieee14.m", tmp_path / "Łódź.m")
    run = CliRunner(charset=charset).invoke(main, ["info", str(case)], catch_exceptions=False)
    assert run.stdout.startswith(f"{name}: 14 buses")
    assert "-----" in run.stdout


def test_sigterm_while_saving_costs_nothing(command, monkeypatch):
    def terminate(*_, **__):
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", terminate)
    run = command("solve", "ieee14", "--out", "out", "--write-case", "solved.m")
    assert (run.exit_code, "13.6709 MW" in run.stdout, Path("solved.m").exists()) == (0, True, True)


def test_no_feasible_point_leaves_nothing_that_passes_for_a_solution(command):
    command("solve", "ieee14", "--out", "out")
    run = command("solve", "ieee14", "--vmin", 1.04, "--out", "out", "--write-case", "x.m")
    assert run.exit_code == 3
    assert "The network is the obstacle" in run.stdout
    left = {path.name for path in Path().rglob("*.*") if path.suffix != ".npz"}
    assert left == {"result.json", "report.html"}
    assert command("check", "ieee14", "out/result.json").exit_code == 3


def test_info_says_which_devices_are_assumed(command):
    run = command("info", ROOT / "cases" / "ieee14.m")
    assert "these are assumed" in run.stdout
    assert "shunt 9 (MVAr) 9 19 0 19 5 assumed" in " ".join(run.stdout.split())


@pytest.mark.slow
def test_options_in_a_study_file_apply_and_flags_replace_them(command):
    shutil.copy(ROOT / "cases" / "ieee14.m", ".")
    study = (ROOT / "cases" / "ieee14.toml").read_text()
    Path("s.toml").write_text(study + "[options]\nrule = false\nmax_moves = 2\nbound = true\n")
    assert "with 2 moves" in (output := command("solve", "s.toml").stdout)
    assert "certified gap" in output
    assert "with 3 moves" in command("solve", "s.toml", "--max-moves", 3).stdout


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["solve", "nowhere.m"], "nowhere.m: no such file"),
        (["solve", "ieee15"], "neither a file nor a built-in study"),
        (["solve", "ieee14", "--vmin", 1.2], "vmin 1.2 is above vmax"),
        (["solve", "ieee14", "--band", 0.2], "wider than half"),
        (["solve", "ieee14", "--max-moves", -1], "whole number"),
        (["solve", "ieee14", "--time-limit", "nan"], "positive number"),
        (["solve", "ieee14", "--resume"], "--resume needs --out"),
        (["solve", "ieee14", "--out", FORMAT1 / "four.m" / "x"], "cannot be written"),
        (["solve", FORMAT1 / "four.m", "--write-case", FORMAT1 / "four.m"], "not overwritten"),
        (["solve", "ieee14", "--method", "annealing"], "choose from ga, bonmin, round"),
        (["solve", "ieee14", "--method", "round", "--population", 9], "do not go with"),
        (["solve", "ieee14", "--crossover", 2], "probability"),
        (["solve", "ieee14", "--objective", "cost"], "loss, deviation, l-index, or"),
        (["solve", "ieee14", "--load", 0], "positive number"),
        (["solve", "ieee14", "--max-solves", 0], "1 or more"),
        (["info", "ieee14", "--load", 0.5, "--write-study", "s.toml"], "does not hold --load"),
        (["compare", "ieee14", "--seeds", 0], "1 or more"),
        (["tradeoff", "ieee14", "--time-limit", -1], "positive number"),
        (["check", "ieee14", FORMAT1 / "four.m"], "not valid JSON"),
    ],
)
def test_bad_input_gets_one_line_before_any_search(command, words, reason, monkeypatch):
    monkeypatch.delattr("hybrid.solvers.scorer.Scorer.__init__")
    run = command(*words)
    assert run.exit_code == 2
    (line,) = run.stderr.splitlines()
    assert reason in line
