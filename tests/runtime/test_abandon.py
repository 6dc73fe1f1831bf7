import subprocess
import sys
import threading

import pytest

import hybrid
from hybrid.runtime.abandon import call_or_abandon
from hybrid.runtime.clock import Clock, OutOfTimeError
from hybrid.solvers import ipopt
from hybrid.solvers.build import build_scorer


def test_a_call_hands_back_its_value_or_its_error():
    assert call_or_abandon(lambda: 7, Clock()) == 7
    with pytest.raises(ZeroDivisionError):
        call_or_abandon(lambda: 1 / 0, Clock())


def test_ipopt_is_left_in_the_middle_of_an_iteration_and_serves_again(monkeypatch):
    clock, release, calls = Clock(), threading.Event(), []
    scorer, watch = build_scorer(hybrid.load("ieee14"), clock), ipopt._Watch.eval
    expected = build_scorer(scorer.study, clock).relaxed().cost

    def stuck(self, arguments):
        calls.append(threading.current_thread())
        if len(calls) == 1:
            clock.interrupted = True
            release.wait(60)
        return watch(self, arguments)

    monkeypatch.setattr(ipopt, "LARGE", 0)
    monkeypatch.setattr(ipopt._Watch, "eval", stuck)
    with pytest.raises(OutOfTimeError):
        scorer.relaxed()
    assert calls[0].is_alive()
    clock.interrupted = False
    assert scorer.relaxed().cost == expected
    release.set()
    calls[0].join()
    assert calls.count(calls[0]) == 1  # though the clock runs again


def test_a_command_exits_with_its_output_and_status_while_a_call_goes_on():
    program = """
import sys, threading
from hybrid.runtime.abandon import call_or_abandon, exit_at_once
from hybrid.runtime.clock import Clock, OutOfTimeError
with exit_at_once():
    try:
        call_or_abandon(threading.Event().wait, Clock(0.01))
    except OutOfTimeError:
        print("left")
        sys.exit(3)
"""
    ended = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=60, check=False
    )
    assert (ended.returncode, ended.stdout) == (3, "left\n")
