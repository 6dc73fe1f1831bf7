"""Make a call that may never return, in a thread of its own."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

_Value = TypeVar("_Value")


def in_background(
    call: Callable[[], _Value], *, name: str | None = None, daemon: bool = True
) -> tuple[Future[_Value], threading.Thread]:
    """A daemon does not hold up the exit."""
    outcome: Future[_Value] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    (thread := threading.Thread(target=run, name=name, daemon=daemon)).start()
    return outcome, thread
