"""Run the genetic algorithm beside Bonmin's reformulations and the rounding baseline."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from contextlib import suppress
from dataclasses import asdict

from hybrid.clock import Clock
from hybrid.errors import check_whole
from hybrid.grid import Rules, Study
from hybrid.io.load import builtin_directory
from hybrid.io.published import published
from hybrid.model.formulations import FORMULATIONS
from hybrid.records.options import Options
from hybrid.result import Comparison, Result, Status
from hybrid.run.request import Request
from hybrid.run.solve import fulfil

_RUN_SECONDS = 60.0  # for each Bonmin run, without a time limit
_POLL_SECONDS = 0.1


def compare(
    study: Study,
    *,
    seeds: int = 5,
    time_limit: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[Result], None] | None = None,
) -> Comparison:
    """Solve the study by every method, one run after another. A failure costs only its own row.

    Args:
        seeds: How many runs of the genetic algorithm, with seeds from 0.
        time_limit: Seconds for the whole comparison. The Bonmin runs come last, and share what
            is left equally. Without it, each of them gets 60 s.
        workers: Local processes for each run of the genetic algorithm.
        executor: Runs the seeds side by side, each on one core.
        progress: Called with each run's result.
    """
    check_whole("the number of seeds", seeds, least=1)
    Request(time_limit=time_limit, workers=workers)  # refuses bad values before any run
    formulations = list(FORMULATIONS) if study.rules.rule else [None]
    clock, runs = Clock(time_limit), []

    def share(runs_left: int) -> float | None:
        return None if time_limit is None else max(clock.remaining / runs_left, 1e-3)

    def record(result: Result) -> None:
        runs.append(result)
        if progress:
            progress(result)

    with clock.catching_interrupts():
        each = share(seeds + len(formulations) + 1)
        record(_run(study, Request(method="round", time_limit=each), clock))
        requests = [
            Request(seed=seed, time_limit=each, workers=1 if executor else workers)
            for seed in range(seeds)
        ]
        if executor:
            _run_on(executor, study, requests, clock, record)
        else:
            for request in requests:
                record(_run(study, request, clock))
        each = share(len(formulations)) or _RUN_SECONDS
        for name in formulations:
            record(_run(study, Request(method="bonmin", formulation=name, time_limit=each), clock))
    return Comparison(case=study.name, runs=tuple(runs), published=_published(study))


def _run(study: Study, request: Request, overall: Clock | None = None) -> Result:
    if overall and overall.expired:
        status: Status = "interrupted" if overall.interrupted else "timeout"
        return _failure(study, request, status, "The comparison ended before this run.")
    clock = Clock(request.time_limit)
    try:
        return fulfil(study, request, clock)
    except Exception as error:
        return _failure(study, request, "crashed", f"The run crashed: {error!r}.", clock.elapsed)
    finally:
        if overall and clock.interrupted:
            overall.interrupted = True


def _run_on(
    executor: Executor,
    study: Study,
    requests: list[Request],
    clock: Clock,
    record: Callable[[Result], None],
) -> None:
    futures = [executor.submit(_run, study, request) for request in requests]
    for request, future in zip(requests, futures, strict=True):
        while not (future.done() or clock.expired):
            wait([future], _POLL_SECONDS, FIRST_COMPLETED)
        if not future.done():
            future.cancel()
            record(_run(study, request, clock))
            continue
        result = _failure(study, request, "crashed", "The run's worker died.")
        with suppress(Exception):
            result = future.result()
        record(result)


def _failure(
    study: Study, request: Request, status: Status, message: str, seconds: float = 0.0
) -> Result:
    options = Options(
        method=request.name,
        formulation=request.formulation,
        seed=request.seed if request.is_random else None,
        **asdict(study.rules),
    )
    return Result(case=study.name, status=status, message=message, seconds=seconds, options=options)


def _published(study: Study) -> dict[str, tuple[float, float]]:
    """Return the printed figures, where the study is the very one that they were printed for."""
    if study.sources[-1:] != (builtin_directory() / f"{study.name}.toml",):
        return {}
    if any(study.given_limits) or study.rules != Rules(rule=study.rules.rule):
        return {}
    return {
        name: (row.loss_mw, row.seconds)
        for name, row in published(study.name).items()
        if (name != "no-rule") == study.rules.rule
    }
