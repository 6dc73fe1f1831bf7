"""Make the runs of a comparison, each within its share of the time."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from hybrid.grid import Study
from hybrid.outcome.incumbent import recorded_with
from hybrid.outcome.records.result import Status
from hybrid.outcome.result import Result
from hybrid.run.entries import Entry
from hybrid.run.solve import fulfil
from hybrid.run.stored_runs import StoredRuns
from hybrid.runtime.clock import Clock, OutOfTimeError
from hybrid.runtime.runner import JobRunner
from hybrid.runtime.workers import capacity

_OPEN_ENDED_SECONDS = 60.0  # for a run that has no budget, and no end of its own
_SHARE_FOR_OVERHEAD = 0.1  # of the time limit, so that the last run gets what the first got
_WORKER_START_SECONDS, _HAND_IN_SECONDS = 1.5, 0.2
_MOMENT = 1e-3  # seconds


class _Context(NamedTuple):
    study: Study
    clock: Clock  # that of the whole comparison


class Runs:
    """Shares the time out, and collects the results."""

    def __init__(
        self,
        study: Study,
        clock: Clock,
        progress: Callable[[Result], None] | None,
        time_per_run: float | None,
        workers_per_run: int | None,
        store: StoredRuns | None,
    ) -> None:
        self._context = _Context(study, clock)
        self._progress = progress
        self._time_per_run = time_per_run or math.inf
        self._workers_per_run = workers_per_run
        self._store = store
        self.results: dict[Entry, Result] = dict(store.resumed) if store else {}
        self.warnings: list[str] = []

    def run_all(self, entries: Sequence[Entry], pool: Executor | None, equal_shares: bool) -> None:
        """Go seed by seed, so that an early end costs every method alike. Bonmin comes last."""
        bonmin = [entry for entry in entries if entry.request.method == "bonmin"]
        others = [entry for entry in entries if entry.request.method != "bonmin"]
        others.sort(key=lambda entry: entry.request.seed)
        turns = math.ceil(len(others) / capacity(pool)) + len(bonmin)
        share = self._share(turns, _WORKER_START_SECONDS if pool else 0)
        share = self._as_stored(entries if equal_shares else others, share)
        self._run(others, share, pool)
        if bonmin and not equal_shares:
            share = self._as_stored(bonmin, self._share(len(bonmin)))
        self._run(bonmin, share, None)  # each has a process of its own anyway

    def _as_stored(self, entries: Sequence[Entry], share: float) -> float:
        """Give runs that share a time limit what those among them got that are already made."""
        made = [self.results[entry] for entry in entries if entry in self.results]
        if not made or self._context.clock.limit == math.inf:
            return share
        seconds = made[0].options.time_limit or share
        if not math.isclose(seconds, share, rel_tol=_SHARE_FOR_OVERHEAD):
            self.warnings.append(
                f"the stored runs had {seconds:.3g} s each, and so have the others, though this"
                f" time limit would give each {share:.3g} s"
            )
        return seconds

    def _share(self, turns: int, delay: float = 0.0) -> float:
        remaining = self._context.clock.remaining
        usable = max(remaining - delay, remaining / 2) * (1 - _SHARE_FOR_OVERHEAD)
        return min(max(usable / turns, _MOMENT), self._time_per_run)

    def _run(self, entries: Sequence[Entry], seconds: float, pool: Executor | None) -> None:
        study, clock = self._context
        entries = [entry for entry in entries if entry not in self.results]
        budgeted = [self._budgeted(entry, seconds) for entry in entries]
        runner = JobRunner(self._context, partial(_Context, study), clock, pool)
        with suppress(OutOfTimeError):
            for number, result in runner.run([(_run_one, entry) for entry in budgeted]):
                self._record(entries[number], result)
        self.warnings += runner.warnings
        for entry in entries:
            if entry in self.results:
                continue
            if clock.expired:
                status: Status = "interrupted" if clock.interrupted else "timeout"
                message = "The comparison ended before this run."
            else:
                status, message = "crashed", "The run's worker died."
            self._record(entry, _failure(study, entry, status, message))

    def _budgeted(self, entry: Entry, seconds: float) -> Entry:
        unlimited = _OPEN_ENDED_SECONDS if entry.open_ended else None
        limit = seconds if math.isfinite(seconds) else unlimited
        request = replace(entry.request, time_limit=limit, workers=self._workers_per_run)
        return replace(entry, request=request)

    def _record(self, entry: Entry, result: Result) -> None:
        self.results[entry] = self._store.keep(entry, result) if self._store else result
        if self._progress:
            self._progress(self.results[entry])


def _run_one(context: _Context, entry: Entry) -> Result:
    left = max(context.clock.remaining - _HAND_IN_SECONDS, _MOMENT)
    budget = entry.request.time_limit or math.inf
    clock = Clock(min(budget, left))
    try:
        result = fulfil(context.study, entry.request, clock, advise=False)
    except Exception as error:
        message = f"The run crashed: {error!r}."
        return _failure(context.study, entry, "crashed", message, clock.elapsed)
    cut_short = clock.interrupted or (clock.expired and left < budget * (1 - _SHARE_FOR_OVERHEAD))
    return replace(result, cut_short=cut_short, options=replace(result.options, label=entry.label))


def _failure(
    study: Study, entry: Entry, status: Status, message: str, seconds: float = 0.0
) -> Result:
    options = recorded_with(replace(entry.request.options(study), label=entry.label), study)
    return Result(case=study.name, status=status, message=message, seconds=seconds, options=options)
