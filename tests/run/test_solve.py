import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import hybrid
from hybrid.io.load import builtin_names
from hybrid.io.result_file import write_result
from hybrid.run.request import Request
from hybrid.run.solve import fulfil
from hybrid.runtime.clock import Clock
from hybrid.solvers.layout import Layout
from hybrid.solvers.scorer import Scorer
from tests.studies import ROOT, named

REFEREE = ROOT.parent / "shared" / "referee.py"


def test_the_library_prints_nothing(capfd):
    hybrid.solve(hybrid.load("ieee14"))
    hybrid.solve(named("case28da"))  # more equations than unknowns, which CasADi remarks on
    assert capfd.readouterr() == ("", "")


def test_every_public_name_exists():
    assert [getattr(hybrid, name).__name__ for name in dir(hybrid)] == sorted(hybrid.__all__)
    assert not hasattr(hybrid, "Scorer")


@pytest.mark.skipif(not REFEREE.exists(), reason="the outside checker is absent")
@pytest.mark.parametrize("case", builtin_names())
def test_an_outside_checker_accepts_the_result(case, tmp_path):
    write_result(
        hybrid.solve(hybrid.load(case), rule=True, band=0.01, max_moves=9), tmp_path / "r.json"
    )
    files = ROOT / "cases" / f"{case}.toml", tmp_path / "r.json"
    command = [sys.executable, REFEREE, *files, "--band", "0.01", "--max-moves", "9"]
    assert subprocess.check_output(command, text=True).startswith("0 faults")


def test_an_outside_power_flow_at_the_set_points_gives_the_same_state():
    from pypower.api import case118, ppoption, runpf

    result = hybrid.solve(named("case118"))
    case = case118()
    bus, gen, branch = case["bus"], case["gen"], case["branch"]
    set_point = {unit.bus: unit.vm for unit in result.generators}
    gen[:, 5] = [set_point[number] for number in gen[:, 0]]
    for tap in result.taps:
        branch[(branch[:, 0] == tap.from_bus) & (branch[:, 1] == tap.to_bus), 8] = tap.value
    for shunt in result.shunts:
        bus[shunt.bus - 1, 5] = shunt.mvar
    solved, _ = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert solved["bus"][:, 7] == pytest.approx([one.vm for one in result.buses], abs=1e-6)
    assert solved["branch"][:, [13, 15]].sum() == pytest.approx(result.loss_mw, abs=1e-4)


def test_ctrl_c_returns_the_best_point_so_far():
    study, handler = hybrid.load("ieee118"), signal.getsignal(signal.SIGINT)
    result = hybrid.solve(study, progress=lambda _: signal.raise_signal(signal.SIGINT))
    assert (result.moves, hybrid.check(study, result)) == (0, ())
    assert "interrupted" in result.message
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize("method", ["ga", "round"])
@pytest.mark.parametrize(("grace", "status"), [(600, "feasible"), (0, "timeout")])
def test_the_held_point_comes_first_under_any_time_limit(method, grace, status):
    result = fulfil(hybrid.load("ieee118"), Request(method=method), Clock(1e-9, grace))
    assert result.status == status
    assert result.loss_mw == (pytest.approx(107.3874, abs=1e-4) if grace else None)


def test_a_point_that_fails_verification_is_never_reported(monkeypatch):
    point = Layout.point
    monkeypatch.setattr(Layout, "point", lambda self, x: point(self, x * 1.0001))
    result = hybrid.solve(hybrid.load("ieee14"))
    assert (result.feasible, result.loss_mw, result.buses, result.history) == (False, None, (), ())


def test_rounding_holds_each_device_that_may_not_move():
    study = named("case57")
    ruled, free = (hybrid.solve(study, method="round", rule=rule) for rule in (True, False))
    assert hybrid.check(study, ruled) == hybrid.check(study, free) == ()
    assert ruled.moves < free.moves
    assert hybrid.solve(study, method="round", rule=False, max_moves=3).moves <= 3


def test_check_catches_false_claims_and_other_grids():
    study = hybrid.load("ieee14")
    result = hybrid.solve(study, rule=False)
    assert "claims a loss" in hybrid.check(study, replace(result, loss_mw=13.0))[0]
    assert "claims 0 moves" in hybrid.check(study, replace(result, moves=0))[0]
    assert hybrid.check(study, replace(result, options=replace(result.options, rule=True)))
    assert hybrid.check(hybrid.load("ieee14", vmax=1.04), result)
    with pytest.raises(hybrid.InputError, match="lacks bus 15"):
        hybrid.check(hybrid.load("ieee30"), result)
    with pytest.raises(hybrid.InputError, match="twice"):
        hybrid.check(study, replace(result, taps=result.taps * 2))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"method": "simplex"}, "choose from ga"),
        ({"formulation": "lage"}, "goes with the method bonmin"),
        ({"method": "bonmin", "formulation": "x"}, "no formulation"),
        ({"time_limit": 0}, "positive"),
        ({"time_limit": np.nan}, "positive"),
        ({"workers": 0}, "1 or more"),
        ({"seed": -1}, "0 or more"),
        ({"resume": True}, "needs the checkpoint"),
        ({"variant": "random"}, "needs a time limit"),
    ],
)
def test_senseless_options_are_refused(options, reason):
    with pytest.raises(hybrid.InputError, match=reason):
        hybrid.solve(hybrid.load("ieee14"), **options)


def test_a_solver_that_fails_midway_costs_no_verified_point(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr("hybrid.search.genetic.evolution.Evolution.step", fail)
    result = hybrid.solve("ieee30")
    assert result.feasible
    assert result.warnings[0] == "the search failed: MemoryError()"
    with pytest.raises(MemoryError):
        hybrid.solve("ieee30", progress=fail)


def test_a_checkpoint_that_cannot_be_written_is_a_warning(tmp_path):
    result = hybrid.solve("ieee30", checkpoint=tmp_path / "missing" / "state.npz")
    assert result.feasible
    assert [warning[:27] for warning in result.warnings] == ["the checkpoint is not kept:"]


def test_numpy_scalars_as_options_are_saved_as_numbers(tmp_path):
    whole = dict.fromkeys(("max_moves", "seed", "workers", "max_solves"), np.int64(1))
    real = {
        "band": np.float32(0.0078125),
        "time_limit": np.float32(60),
        "objective": np.float32(0.5),
    }
    result = hybrid.solve(
        hybrid.load("ieee30", vmax=np.float32(1.125)), rule=np.True_, **whole, **real
    )
    hybrid.save(result, tmp_path)
    assert hybrid.read_result(tmp_path / "result.json") == result


@pytest.mark.parametrize(("poor_solves", "relaxed_mw"), [(1, pytest.approx(106.0397)), (2, None)])
def test_a_relaxation_that_the_answer_beats_is_not_reported(poor_solves, relaxed_mw, monkeypatch):
    solvers = iter([Scorer.held] * poor_solves + [Scorer.relaxed])
    monkeypatch.setattr(Scorer, "relaxed", lambda scorer, _: next(solvers)(scorer))
    result = hybrid.solve("ieee118")
    assert (round(result.loss_mw, 2), result.relaxed_mw) == (106.13, relaxed_mw)
