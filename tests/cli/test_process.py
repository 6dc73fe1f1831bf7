"""What shows only when the command is a process of its own."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import hybrid
from tests.studies import ROOT, matpower_path


def test_help_loads_no_solver():
    command = [sys.executable, "-X", "importtime", "-m", "hybrid", "solve", "--help"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "--time-limit" in run.stdout
    assert "click" in run.stderr
    assert not [name for name in ("numpy", "pyomo", "casadi", "rich") if name in run.stderr]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("streams", [">/dev/full", ">&- 2>&- <&-", "2>/dev/full | true"])
def test_failing_streams_cost_no_result(streams, tmp_path):
    line = f'"$0" -m hybrid solve ieee30 --method round --no-rule --write-case "$1" {streams}'
    command = ["bash", "-o", "pipefail", "-c", line, sys.executable, tmp_path / "solved.m"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    warning = "Warning: standard output cannot be written: no space left on device\n"
    assert (run.returncode, run.stderr) == (0, warning if streams == ">/dev/full" else "")
    assert hybrid.load(tmp_path / "solved.m").name == "solved"


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.slow
def test_a_run_goes_on_after_kill_9_and_reports_after_sigterm(tmp_path):
    case, checkpoint = matpower_path("case1354pegase"), tmp_path / "checkpoint.npz"

    def start(*options):
        """Start a run, and wait until it has written a checkpoint."""
        before = checkpoint.exists() and checkpoint.stat().st_mtime_ns
        command = [sys.executable, "-m", "hybrid", "solve", case, "--workers", "2", *options]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = subprocess.Popen(
            [*command, "--out", tmp_path], cwd=ROOT, start_new_session=True, **pipes
        )
        while (checkpoint.exists() and checkpoint.stat().st_mtime_ns) == before:
            assert process.poll() is None
            time.sleep(0.05)
        return process

    with start("--seed", "9") as first:
        while len(psutil.Process(first.pid).children()) < 2:  # they may start one at a time
            assert first.poll() is None
            time.sleep(0.05)
        first.kill()
        first.communicate(timeout=60)  # the pipes close when the last child has gone

    with start("--resume") as second:
        os.killpg(second.pid, signal.SIGTERM)
        output, errors = second.communicate(timeout=60)
    assert (second.returncode, errors) == (0, "")
    assert "interrupted" in output
    result = hybrid.read_result(tmp_path / "result.json")
    assert (result.options.seed, hybrid.check(hybrid.load(case), result)) == (9, ())
