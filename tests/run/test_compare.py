import csv

import pytest

import hybrid


def test_every_method_gets_a_row_in_every_form(tmp_path):
    outcome = hybrid.compare(hybrid.load("alencar14"), seeds=2)
    hybrid.save(outcome, tmp_path)
    rows = {row["Method"]: row for row in csv.DictReader((tmp_path / "comparison.csv").open())}
    assert len(rows) == 8
    assert {row["Loss (MW)"] for row in rows.values()} == {"13.7810", ""}
    assert (rows["round"]["Outcome"], rows["bonmin lage"]["Published (s)"]) == ("infeasible", "2.1")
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
