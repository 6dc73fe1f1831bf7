"""Local worker processes that fail one at a time. This module is light, so they start quickly."""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import AbstractContextManager, nullcontext, suppress
from importlib import import_module
from queue import SimpleQueue
from typing import Any, NamedTuple

import cloudpickle

from hybrid.runtime.child import ChildProcess, channel_to_parent, listen
from hybrid.runtime.startup import quick_imports

_PROGRAM = "from hybrid.runtime.pool import serve; serve({!r})"
_INTERRUPT = b""
_FAILED_STARTS = 3  # in a row, after which a worker is not started again


class WorkerDiedError(Exception):
    """The worker died while it had this job."""


class _Job(NamedTuple):
    future: Future[Any]
    message: bytes
    turn: AbstractContextManager[object]  # its worker waits for this


class LocalPool(Executor):
    """Each worker takes the next job as soon as it is free, and is replaced if it dies.

    Workers start as fresh interpreters. Unlike with `multiprocessing`, they do not run the
    user's script again, so it needs no `__main__` guard. Jobs may hold lambdas.
    """

    def __init__(self, size: int, preload: str, spare_cores: int | None = None) -> None:
        """While the caller is busy, only so many workers get ready at a time."""
        self.size = size
        self._starting = threading.Semaphore(spare_cores or size)
        self._program = _PROGRAM.format(preload)
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        self._children: set[ChildProcess] = set()
        self._busy: set[ChildProcess] = set()
        self._lock = threading.Lock()
        self._closed = False
        self._places = size
        for _ in range(size):
            threading.Thread(target=self._keep_a_worker, daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if self._closed:
            raise RuntimeError("the pool is closed")
        future: Future[Any] = Future()
        self._jobs.put(_Job(future, cloudpickle.dumps((function, args, kwargs)), nullcontext()))
        return future

    def prepare(self, function: Callable[..., object], /, *args: object) -> None:
        """Let the idle workers make a call each, as cores are spare. Its outcome is dropped.

        All take their job at once, or the first to finish would take the next one too.
        """
        message = cloudpickle.dumps((function, args, {}))
        for _ in range(self.size):
            self._jobs.put(_Job(Future(), message, self._starting))

    def interrupt(self) -> None:
        """Pass Ctrl-C on to the jobs that are running."""
        for child in self._busy.copy():
            child.send(_INTERRUPT)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the workers at once, whatever they are doing."""
        with self._lock:
            self._closed = True
            children = list(self._children)
        for child in children:
            child.kill()
        for _ in range(self.size):
            self._jobs.put(None)

    def _keep_a_worker(self) -> None:
        failed_starts = 0
        while failed_starts < _FAILED_STARTS and not self._closed:
            failed_starts += 1
            with self._starting:
                child = self._start()
                is_ready = child is not None and child.receive() is not None
            if child:
                if is_ready:
                    failed_starts = 0
                    self._feed(child)
                child.kill()
                child.close()
                with self._lock:
                    self._children.remove(child)
        with self._lock:
            self._places -= 1
            last = self._places == 0
        while last and not self._closed and (job := self._next_job()):
            job.future.set_exception(BrokenExecutor("no worker could be started"))

    def _start(self) -> ChildProcess | None:
        with self._lock, suppress(OSError):
            if not self._closed:
                self._children.add(child := ChildProcess(self._program))
                return child
        return None

    def _feed(self, child: ChildProcess) -> None:
        """Hand jobs to a worker, until it dies or the pool closes."""
        while job := self._next_job():
            future, message, turn = job
            with turn:
                child.send(message)
                self._busy.add(child)
                answer = child.receive()
                self._busy.remove(child)
            if answer is None:
                future.set_exception(WorkerDiedError())
                return
            try:
                succeeded, outcome = pickle.loads(answer)
            except Exception as error:
                succeeded, outcome = False, error
            (future.set_result if succeeded else future.set_exception)(outcome)

    def _next_job(self) -> _Job | None:
        while (job := self._jobs.get()) and not job.future.set_running_or_notify_cancel():
            pass
        return job


def serve(preload: str) -> None:
    """The program of a worker."""
    channel = channel_to_parent()
    inbox: SimpleQueue[bytes] = SimpleQueue()

    def take(message: bytes) -> None:
        if message == _INTERRUPT:
            signal.raise_signal(signal.SIGINT)
        else:
            inbox.put(message)

    signal.signal(signal.SIGINT, lambda *_: None)  # only a job that has a clock heeds it
    listen(channel, take, leave=lambda: os._exit(0))
    with quick_imports():
        import_module(preload)
    channel.send(b"ready")
    while True:
        channel.send(_answer(inbox.get()))


def _answer(message: bytes) -> bytes:
    try:
        function, args, kwargs = pickle.loads(message)
        answer: bytes = cloudpickle.dumps((True, function(*args, **kwargs)))
    except Exception as error:
        answer = cloudpickle.dumps((False, error))
    with suppress(OSError):
        sys.stdout.flush()  # a worker is killed in the end, with whatever it has buffered
    return answer
