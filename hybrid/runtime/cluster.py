"""Dask, which waits without end for a worker, and for long on a scheduler that is gone."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import Executor, wait
from contextlib import contextmanager
from typing import Any

from hybrid.errors import InputError
from hybrid.runtime.background import in_background
from hybrid.runtime.clock import Clock

_ASK_EVERY_SECONDS = 0.5
_FIRST_ANSWER_SECONDS = 1.0
_SILENCE_SECONDS = 5.0  # a scheduler that takes longer to answer is done without until it does
_LEAST_CONNECT_SECONDS, _CONNECT_SECONDS = 0.5, 10.0
_CLOSE_SECONDS = 0.5


def is_dask(executor: Executor) -> bool:
    return any(kind.__module__ == "distributed.cfexecutor" for kind in type(executor).__mro__)


class ClusterWatch:
    """Knows how many threads a cluster has, without waiting for its scheduler."""

    def __init__(self, executor: Any) -> None:
        self._client = executor._client
        self._threads = 1  # until the first answer
        self._ask()
        wait([self._answer], _FIRST_ANSWER_SECONDS)

    def threads(self) -> int:
        """Return 0 if there is no worker, or no scheduler."""
        waited = time.perf_counter() - self._asked_at
        if self._answer.done():
            self._threads = 0 if self._answer.exception() else self._answer.result()
            if waited > _ASK_EVERY_SECONDS:
                self._ask()
        elif waited > _SILENCE_SECONDS:
            self._threads = 0
        return self._threads if self._client.status == "running" else 0

    def _ask(self) -> None:
        self._asked_at = time.perf_counter()
        self._answer, _ = in_background(lambda: int(sum(self._client.nthreads().values())))


@contextmanager
def connected(address: str, clock: Clock) -> Iterator[Executor]:
    """Connect to a scheduler before the clock expires. For commands only: it ends all logging."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    logging.disable()  # Dask logs tracebacks for what our own warning says in a line
    seconds = min(clock.remaining + _LEAST_CONNECT_SECONDS, _CONNECT_SECONDS)

    def connect() -> tuple[Any, bool]:
        client = Client(address, timeout=seconds, set_as_default=False)
        return client, bool(client.nthreads())

    try:
        client, has_workers = in_background(connect)[0].result(seconds)
    except Exception as error:
        reason = f": {error}" if str(error) else f" within {seconds:.2g} s"
        raise InputError(f"no Dask scheduler answers at {address}{reason}") from None
    try:
        if not has_workers:
            raise InputError(f"the Dask scheduler at {address} has no workers")
        yield client.get_executor(pure=False)
    finally:
        closed, _ = in_background(lambda: client.close(timeout=_CLOSE_SECONDS))
        wait([closed], _CLOSE_SECONDS)
