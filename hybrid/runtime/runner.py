"""Run jobs here or on an executor, with the same results either way."""

import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from queue import Empty, SimpleQueue
from typing import Any, Protocol, TypeAlias

import cloudpickle

from hybrid.runtime.background import in_background
from hybrid.runtime.clock import Clock, OutOfTimeError
from hybrid.runtime.cluster import ClusterWatch, is_dask
from hybrid.runtime.pool import LocalPool
from hybrid.runtime.work import NoContextError, Order, work
from hybrid.runtime.workers import capacity

Job: TypeAlias = tuple[Callable[[Any, Any], Any], Any]  # function(context, argument), and that

_POLL_SECONDS = 0.05
_JOBS_PER_WORKER = 2  # one waits, so that no worker idles while the caller is busy
_BATCHES_PER_WORKER = 3  # would take all that is left, at the size of the next batch
_ATTEMPTS = 3
_DEATHS = ("WorkerDiedError", "KilledWorker")  # as the local pool and Dask call them
# How long the running jobs get to hand in what they have, in seconds.
_AFTER_DEADLINE, _AFTER_INTERRUPT = 0.2, 1.0
_LEFT_OUT = object()


@dataclass
class _Batch:
    """Where the jobs of one `run` stand, by their numbers."""

    jobs: list[Job]
    known: int = 0
    waiting: deque[int] = field(default_factory=deque)
    running: dict[Future[Any], int] = field(default_factory=dict)
    done: SimpleQueue[Future[Any]] = field(default_factory=SimpleQueue)
    results: dict[int, Any] = field(default_factory=dict)
    failures: Counter[int] = field(default_factory=Counter)
    with_build: set[int] = field(default_factory=set)


class Runner(Protocol):
    """What a search needs of a `JobRunner`."""

    @property
    def warnings(self) -> list[str]: ...

    @property
    def workers(self) -> int: ...

    def run(self, jobs: list[Job], *, here: bool = False) -> Iterator[tuple[int, Any]]: ...

    def start(self, job: Job) -> Iterator[tuple[int, Any]]: ...


class JobRunner:
    """Jobs share a context, such as a study's NLP, which each worker builds once.

    A job that is lost runs again. While the executor is of no use, jobs run in this process.
    """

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
        self._cluster = ClusterWatch(executor) if executor and is_dask(executor) else None
        self._token = uuid.uuid4().hex
        self._failure: str | None = None  # why the executor was given up
        self._repeated = self._left_out = self._run_here = 0

    @property
    def warnings(self) -> list[str]:
        """What went wrong with the workers, for the user."""
        cause = self._failure or "the Dask scheduler or its last worker was gone"
        counts = {
            "jobs lost with a worker, and run again": self._repeated,
            f"jobs left out because {_ATTEMPTS} workers died of each": self._left_out,
            f"jobs run in this process because {cause}": self._run_here,
        }
        return [f"{what}: {count}" for what, count in counts.items() if count]

    @property
    def workers(self) -> int:
        """How many jobs can run elsewhere at once."""
        if self._executor is None or self._failure:
            return 0
        return self._cluster.threads() if self._cluster else capacity(self._executor)

    def prepare(self, job: Job) -> None:
        """Let local workers build their contexts and run a job, while this process goes on."""
        if isinstance(self._executor, LocalPool):
            with suppress(Exception):  # the first real job meets the same failure, and reports it
                self._executor.prepare(work, self._order(job, with_build=True))

    def run(self, jobs: list[Job], *, here: bool = False) -> Iterator[tuple[int, Any]]:
        """Yield each job's number and result, in order. One that kills its workers is left out.

        The caller may append jobs between two results, and these go ahead of the waiting ones.
        When the clock expires, what is finished is yielded before OutOfTimeError is raised.
        """
        if self._executor is None or here:
            for number, (function, argument) in enumerate(jobs):
                self._clock.check()
                yield number, function(self._context, argument)
            return
        yield from self._results(self._executor, _Batch(jobs))

    def start(self, job: Job) -> Iterator[tuple[int, Any]]:
        """Like `run`, but a worker begins at once, and other jobs may be run in the meantime."""
        if self._executor is None or not self.workers:
            return self.run([job])
        batch = _Batch([job], known=1, with_build={0})
        self._submit(self._executor, batch, 0)
        return self._results(self._executor, batch)

    def _results(self, executor: Executor, batch: _Batch) -> Iterator[tuple[int, Any]]:
        number = 0
        try:
            while number < len(batch.jobs):
                self._advance(executor, batch, number)
                if number in batch.results:
                    if (result := batch.results.pop(number)) is not _LEFT_OUT:
                        yield number, result
                    number += 1
        except OutOfTimeError:
            self._wind_down(batch)
            yield from (pair for pair in sorted(batch.results.items()) if pair[1] is not _LEFT_OUT)
            raise
        finally:
            self._recall(batch)

    def _advance(self, executor: Executor, batch: _Batch, wanted: int) -> None:
        """Keep the workers supplied, and wait a moment unless the wanted result is there."""
        self._clock.check()
        batch.waiting.extendleft(reversed(range(batch.known, len(batch.jobs))))
        batch.known = len(batch.jobs)
        if workers := self.workers:
            while batch.waiting and len(batch.running) < _JOBS_PER_WORKER * workers:
                self._submit(executor, batch, batch.waiting.popleft())
            self._collect(batch, 0 if wanted in batch.results else _POLL_SECONDS)
            return
        self._recall(batch)
        if wanted not in batch.results:
            batch.waiting.remove(wanted)
            self._run_here += 1
            function, argument = batch.jobs[wanted]
            batch.results[wanted] = function(self._context, argument)

    @cached_property
    def _pickled_build(self) -> bytes:
        return bytes(cloudpickle.dumps(self._build))

    def _order(self, job: Job, *, with_build: bool) -> Order:
        build, pickled = self._pickled_build if with_build else None, cloudpickle.dumps(job)
        now, local = time.perf_counter(), isinstance(self._executor, LocalPool)
        return Order(self._token, build, pickled, now, now + self._clock.remaining, local)

    def _submit(self, executor: Executor, batch: _Batch, number: int) -> None:
        try:
            order = self._order(batch.jobs[number], with_build=number in batch.with_build)
            future = executor.submit(work, order)
        except Exception as error:  # each kind of executor has its own, when it is broken or closed
            future = Future()
            future.set_exception(error)
        batch.running[future] = number
        future.add_done_callback(batch.done.put)

    def _collect(self, batch: _Batch, seconds: float) -> None:
        """Wait so long for a job to end, and take in all that have."""
        with suppress(Empty):
            while True:
                future, seconds = batch.done.get(timeout=seconds), 0
                if future in batch.running:
                    self._take_in(batch, batch.running.pop(future), future)

    def _take_in(self, batch: _Batch, number: int, future: Future[Any]) -> None:
        if failure := CancelledError() if future.cancelled() else future.exception():
            self._retry(batch, number, failure)
        elif isinstance(outcome := future.result(), NoContextError):
            batch.with_build.add(number)
            batch.waiting.appendleft(number)
        elif isinstance(outcome, OutOfTimeError):
            self._retry(batch, number, outcome)
        elif isinstance(outcome, Exception):
            raise outcome
        else:
            batch.results[number] = outcome

    def _retry(self, batch: _Batch, number: int, failure: BaseException) -> None:
        batch.waiting.appendleft(number)
        if self._clock.expired:  # a signal to end the run may have reached the worker too
            return
        batch.failures[number] += 1
        died = (kind := type(failure).__name__) in _DEATHS
        if batch.failures[number] < _ATTEMPTS:
            self._repeated += died
        elif died:  # in this process it would end the whole run
            batch.results[batch.waiting.popleft()] = _LEFT_OUT
            self._left_out += 1
        else:
            reason = str(failure).partition("\n")[0] or kind
            self._failure = f"the workers failed ({reason})"

    def _wind_down(self, batch: _Batch) -> None:
        seconds = _AFTER_DEADLINE
        if self._clock.interrupted and isinstance(self._executor, LocalPool):
            seconds = _AFTER_INTERRUPT
            for future in batch.running:
                future.cancel()  # those that have not begun
            self._executor.interrupt()
        wait([future for future in batch.running if not future.done()], seconds)
        for future in [future for future in batch.running if future.done()]:
            self._take_in(batch, batch.running.pop(future), future)

    def _recall(self, batch: _Batch) -> None:
        """Take the unfinished jobs back from the executor."""
        futures = list(batch.running)
        batch.waiting.extendleft(reversed(batch.running.values()))
        batch.running.clear()

        def cancel() -> None:
            for future in futures:
                future.cancel()

        if self._cluster and futures:
            in_background(cancel)  # Dask waits for its scheduler
        else:
            cancel()


def in_batches(count: int, workers: int) -> list[list[int]]:
    """Group the numbers of so many items, so that what they have in common is sent once for many.

    The batches shrink, so the workers finish together. Each samples all that is left, because dear
    items tend to stand together.
    """
    left, batches = list(range(count)), []
    stride = _BATCHES_PER_WORKER * workers or count
    while left:
        batches.append(left[::stride])
        del left[::stride]
    return batches
