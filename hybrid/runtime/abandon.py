"""Hold a deadline across a call into compiled code, which cannot be stopped from outside."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from typing import TypeVar

from hybrid.runtime.background import in_background
from hybrid.runtime.clock import Clock, OutOfTimeError

_NAME = "hybrid-call"
_POLL_SECONDS = 0.05
_LAST_SECONDS = 0.2  # for a call that watches the clock to return by itself

_Value = TypeVar("_Value")


def call_or_abandon(call: Callable[[], _Value], clock: Clock) -> _Value:
    """Run the call in a thread. If the clock expires first, raise OutOfTimeError without it.

    It must release the GIL. Python waits for it before it exits, and `exit_at_once` does not.
    """
    outcome, thread = in_background(call, name=_NAME, daemon=False)
    while not (outcome.done() or clock.expired):
        wait([outcome], _POLL_SECONDS)
    if not wait([outcome], _LAST_SECONDS).done:
        raise OutOfTimeError
    thread.join()
    return outcome.result()


@contextmanager
def exit_at_once() -> Iterator[None]:
    """Let `sys.exit` within this block end the process without waiting for an abandoned call."""
    try:
        yield
    except SystemExit as leaving:
        if any(thread.name == _NAME for thread in threading.enumerate()):
            for stream in filter(None, (sys.stdout, sys.stderr)):
                with suppress(OSError, ValueError):
                    stream.flush()
            os._exit(int(leaving.code or 0))
        raise
