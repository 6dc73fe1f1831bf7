"""Run jobs here or on an executor, with the same results either way."""

import math
import pickle
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeAlias

from hybrid.clock import Clock, OutOfTimeError
from hybrid.parallel.pool import LocalPool
from hybrid.parallel.threads import one_blas_thread

Job: TypeAlias = tuple[Callable[[Any, Any], Any], Any]  # function(context, argument), and that

_POLL_SECONDS = 0.05
_LOSSES_IN_A_ROW = 12  # after so many, the executor is taken to be beyond use
_worker = threading.local()


class _NoContextError(Exception):
    """The worker has not built this context yet, so the job must come again with the means."""


class JobRunner:
    """Jobs share a context, such as a study's NLP, which each worker builds once."""

    def __init__(
        self,
        context: object,
        build: Callable[[Clock], object],
        clock: Clock,
        executor: Executor | None = None,
    ) -> None:
        """`context` serves this process. `build` makes a worker's, and must be picklable."""
        self._context = context
        self._build = build
        self._clock = clock
        self._executor = executor
        self._lost = 0
        self._streak = 0
        self._token = uuid.uuid4().hex

    @property
    def warnings(self) -> list[str]:
        """What went wrong with the workers, for the user."""
        return [f"candidates lost with a worker that died: {self._lost}"] if self._lost else []

    def run(self, jobs: list[Job]) -> Iterator[tuple[int, Any]]:
        """Yield each job's number and result, in order. A job whose worker died is left out.

        The caller may append jobs between two results, and these go ahead of the waiting ones.
        When the clock expires, what is finished is yielded before OutOfTimeError is raised.
        """
        if self._executor is None or self._streak >= _LOSSES_IN_A_ROW:
            for number, (function, argument) in enumerate(jobs):
                self._clock.check()
                yield number, function(self._context, argument)
        else:
            yield from self._run_on(self._executor, jobs)

    def _run_on(self, executor: Executor, jobs: list[Job]) -> Iterator[tuple[int, Any]]:
        width = executor.size if isinstance(executor, LocalPool) else math.inf
        waiting: deque[int] = deque()
        running: dict[Future[Any], int] = {}
        finished: dict[int, Any] = {}
        with_build: set[int] = set()
        known = 0
        while not self._clock.expired:
            unfinished = min([*waiting, *running.values(), known])
            for number in sorted(number for number in finished if number < unfinished):
                yield number, finished.pop(number)
            waiting.extendleft(reversed(range(known, len(jobs))))
            known = len(jobs)
            if not (waiting or running):
                return
            while waiting and len(running) < width:
                number = waiting.popleft()
                running[self._submit(executor, jobs[number], number in with_build)] = number
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                number = running.pop(future)
                if future.cancelled() or future.exception():
                    self._lost += 1
                    self._streak += 1
                elif isinstance(outcome := future.result(), _NoContextError):
                    with_build.add(number)
                    waiting.appendleft(number)
                elif not isinstance(outcome, Exception):
                    finished[number], self._streak = outcome, 0
                elif not isinstance(outcome, OutOfTimeError):
                    raise outcome
        for future in running:
            future.cancel()
        yield from sorted(finished.items())
        raise OutOfTimeError

    @cached_property
    def _pickled_build(self) -> bytes:
        return pickle.dumps(self._build)

    def _submit(self, executor: Executor, job: Job, with_build: bool) -> Future[Any]:
        build = self._pickled_build if with_build else None
        with suppress(RuntimeError, OSError):  # the executor is broken or closed
            return executor.submit(_work, self._token, build, job, self._clock.remaining)
        lost: Future[Any] = Future()
        lost.set_exception(RuntimeError())
        return lost


def _work(token: str, build: bytes | None, job: Job, seconds: float) -> object:
    """Run a job in a worker. An error is returned, to tell it from the worker's own death."""
    try:
        if getattr(_worker, "token", None) != token:
            if build is None:
                return _NoContextError()
            _worker.clock = Clock()
            _worker.context, _worker.token = pickle.loads(build)(_worker.clock), token
        clock = _worker.clock
        clock.limit = clock.elapsed + seconds
        with one_blas_thread():
            return job[0](_worker.context, job[1])
    except Exception as error:
        return error
