"""Local worker processes that fail one at a time. This module is light, so they start quickly."""

import gc
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from importlib import import_module
from itertools import cycle
from typing import Any

from loky import ProcessPoolExecutor

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# loky would take a large grid's NLP for a leak, and restart the worker that holds it.
_ENVIRONMENT = _ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
_IDLE_SECONDS = 300  # also ends an orphan on Windows, where the parent's id does not change


class LocalPool(Executor):
    """A pool breaks as a whole when a worker dies, so each worker here has a pool to itself.

    Workers start as fresh interpreters. Unlike with `multiprocessing`, they do not run the
    user's script again, so it needs no `__main__` guard.
    """

    def __init__(self, size: int, preload: str) -> None:
        self.size = size
        self._preload = preload
        self._pools = [self._start() for _ in range(size)]
        self._running: list[Future[Any] | None] = [None] * size
        self._turns = cycle(range(size))

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Run a job on an idle worker, or else queue it for one in turn."""
        idle = (i for i, job in enumerate(self._running) if job is None or job.done())
        slot = next(idle, next(self._turns))
        try:
            future: Future[Any] = self._pools[slot].submit(function, *args, **kwargs)
        except BrokenExecutor:
            self._pools[slot] = self._start()
            future = self._pools[slot].submit(function, *args, **kwargs)
        self._running[slot] = future
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for pool in self._pools:
            pool.shutdown(wait=wait, kill_workers=True)

    def _start(self) -> Any:
        pool = ProcessPoolExecutor(
            1, timeout=_IDLE_SECONDS, initializer=_settle, initargs=(os.getpid(),), env=_ENVIRONMENT
        )
        pool.submit(_load, self._preload)
        return pool


def _settle(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means

    def follow_parent() -> None:
        while os.name == "nt" or os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _load(module: str) -> None:
    import_module(module)
    gc.freeze()
