"""Whatever happens to Bonmin's process, the outcome is named and nothing is left behind."""

import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import hybrid
from hybrid.runtime.clock import Clock
from hybrid.solvers import bonmin, bonmin_process
from tests.solvers.bonmin_runs import run

# The child then takes Bonmin's last word for the start of an endless computation.
OVERRUN = """
import time, casadi
from hybrid.solvers import bonmin_child
nlpsol = casadi.nlpsol
def overrunning(*arguments):
    solver = nlpsol(*arguments)
    return lambda **bounds: (solver(**bounds), time.sleep(600))
casadi.nlpsol = overrunning
bonmin_child.main()
"""
THROW = """
import casadi
from hybrid.solvers import bonmin_child
def throw(*arguments):
    raise RuntimeError("Error in Function::call:\\nbonmin.cpp:1: Uncaught error in Bonmin")
casadi.nlpsol = throw
bonmin_child.main()
"""


@pytest.fixture(scope="module")
def study():
    return hybrid.load("ieee14")


@pytest.fixture(autouse=True)
def no_child_is_left():
    yield
    assert not children()


def children(parent=None):
    """Return the Bonmin processes that this process, or the given one, has started."""
    found = []
    for process in psutil.Process(parent).children(recursive=True):
        with suppress(psutil.Error):
            if "bonmin_child" in " ".join(process.cmdline()):
                found.append(process)
    return found


def on_start(monkeypatch, act):
    @contextmanager
    def started_child():
        with bonmin_process.started_child() as child:
            for process in wait_for(children):
                act(process)
            yield child

    monkeypatch.setattr(bonmin, "started_child", started_child)


def wait_for(condition):
    for _ in range(3000):
        if outcome := condition():
            return outcome
        time.sleep(0.02)
    pytest.fail("the condition never came true")


def test_a_killed_child_is_a_crash(study, monkeypatch):
    on_start(monkeypatch, psutil.Process.kill)
    result = run(study)
    assert result.status == "crashed"
    assert "signal 9" in result.message or sys.platform == "win32"


def test_a_crash_keeps_the_point_already_reported(study, monkeypatch):
    monkeypatch.setattr(bonmin_process, "_PROGRAM", OVERRUN)
    result = run(study, progress=lambda _: [process.kill() for process in children()])
    assert result.feasible
    assert "crashed" in result.message


def test_an_error_inside_bonmin_is_retried_and_then_a_crash(study, monkeypatch):
    monkeypatch.setattr(bonmin_process, "_PROGRAM", THROW)
    result = run(study)
    assert result.status == "crashed"
    assert "all 3 attempts (Uncaught error in Bonmin)" in result.message


def test_a_frozen_child_is_a_timeout_and_the_held_point_is_not_its_answer(monkeypatch):
    on_start(monkeypatch, psutil.Process.suspend)
    result = run(hybrid.load("ieee30"), clock=Clock(0.7))
    assert (result.status, result.loss_mw) == ("timeout", None)


def test_there_is_a_limit_by_default(study, monkeypatch):
    on_start(monkeypatch, psutil.Process.suspend)
    monkeypatch.setattr(bonmin, "DEFAULT_TIME_LIMIT", 0.1)
    assert run(study, clock=Clock()).status == "timeout"


def test_an_overrun_keeps_the_point_already_reported(study, monkeypatch):
    monkeypatch.setattr(bonmin_process, "_PROGRAM", OVERRUN)
    clock = Clock(120)
    result = run(study, clock=clock, progress=lambda _: setattr(clock, "limit", 0))
    assert result.feasible
    assert "time limit" in result.message


def test_an_interrupt_is_named(study, monkeypatch):
    clock = Clock()
    on_start(monkeypatch, lambda _: setattr(clock, "interrupted", True))
    assert run(study, clock=clock).status == "interrupted"


def test_bonmin_is_silent_and_ignores_a_stray_options_file(study, monkeypatch, tmp_path, capfd):
    (tmp_path / "bonmin.opt").write_text("bonmin.cutoff 1\n")
    monkeypatch.chdir(tmp_path)
    assert run(study).loss_mw == pytest.approx(13.67091, abs=1e-5)
    assert capfd.readouterr() == ("", "")
    assert [path.name for path in tmp_path.iterdir()] == ["bonmin.opt"]


@pytest.mark.slow
def test_no_child_outlives_a_killed_parent():
    script = "import hybrid, tests.solvers.bonmin_runs as r; r.run(hybrid.load('alencar118'))"
    with subprocess.Popen([sys.executable, "-c", script], cwd=Path(__file__).parents[2]) as parent:
        try:
            child = wait_for(lambda: children(parent.pid))[-1]
            wait_for(lambda: child.cpu_times().user > 1)  # well into the search
            folder = Path(child.cwd())
        finally:
            parent.kill()

    def has_ended():
        with suppress(psutil.NoSuchProcess):
            return child.status() == psutil.STATUS_ZOMBIE
        return True

    wait_for(has_ended)
    assert not folder.exists()
