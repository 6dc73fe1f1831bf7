"""Solve one study by one method."""

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Literal

from hybrid.bound import lower_bound, require_solver
from hybrid.clock import Clock, OutOfTimeError
from hybrid.genetic.checkpoint import read_checkpoint
from hybrid.genetic.search import Search, evaluating
from hybrid.grid import Study
from hybrid.incumbent import Ending, Incumbent
from hybrid.model.ac import Model
from hybrid.parallel.threads import one_blas_thread
from hybrid.records.options import Options
from hybrid.records.progress import Improvement
from hybrid.restore import point_of
from hybrid.result import Result
from hybrid.run.diagnose import diagnose
from hybrid.run.request import Request
from hybrid.run.rounding import relax_and_round
from hybrid.solvers.bonmin import run_bonmin
from hybrid.solvers.build import build_scorer

Progress = Callable[[Improvement], None]

_SHARE_FOR_BOUND = 0.5  # of the time limit
_STEP_SECONDS_PER_BUS = 1.2e-4  # the longest step of the set-up that cannot be cut short


def solve(
    study: Study,
    *,
    method: Literal["ga", "bonmin", "round"] = "ga",
    rule: bool | None = None,
    band: float | None = None,
    max_moves: int | None = None,
    branch_limits: bool | None = None,
    bound: bool | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Progress | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | PathLike[str] | None = None,
    resume: bool = False,
    variant: Literal["hybrid", "first-population", "blind", "random"] = "hybrid",
    formulation: str | None = None,
    model: Model = None,
    start: Result | None = None,
) -> Result:
    """Minimise the loss, and return a verified solution or the reason why there is none.

    Nothing is printed. Ctrl-C ends the run as a time limit does, with the best point so far.

    Args:
        method: The genetic algorithm, Bonmin's branch-and-bound, or relax-and-round.
        rule: Whether a device may move only while its bus is at a voltage limit. This and the
            next four default to the study's own options.
        band: How near to a limit, in p.u., counts as being at it.
        max_moves: How many devices may move.
        branch_limits: Whether to hold the branches' MVA ratings.
        bound: Whether to prove a lower bound on the loss. It needs Clarabel.
        seed: Without a time limit, one seed gives one result, for any number of workers.
        time_limit: In seconds, model building included.
        progress: Called with each better verified point's time and loss.
        workers: Local processes for the genetic algorithm. The default suits the grid's size.
        executor: Runs the genetic algorithm's jobs in place of local processes.
        checkpoint: A file that the genetic algorithm saves its state in as it goes.
        resume: Whether to go on from that file.
        variant: A reduced genetic algorithm, for ablations.
        formulation: How Bonmin's model writes the rule. The default is "big-m".
        model: A model from `build_model` for Bonmin to solve, perhaps with constraints added.
        start: A result for Bonmin to begin with.
    """
    study = study.with_rules(rule=rule, band=band, max_moves=max_moves, branch_limits=branch_limits)
    request = Request(
        method=method,
        formulation=formulation,
        model=model,
        start=start,
        variant=variant,
        seed=seed,
        time_limit=time_limit,
        workers=workers,
        executor=executor,
        checkpoint=None if checkpoint is None else Path(checkpoint),
        resume=resume,
        bound=study.wants_bound if bound is None else bound,
    )
    return fulfil(study, request, Clock(time_limit), progress)


def fulfil(
    study: Study, request: Request, clock: Clock, progress: Progress | None = None
) -> Result:
    """Carry a request out against a clock, which may allow less than the request's time limit."""
    if request.bound:
        require_solver()
    unstoppable = _STEP_SECONDS_PER_BUS * len(study.network.buses)
    clock.grace_seconds = max(clock.grace_seconds - unstoppable, 0)
    incumbent = Incumbent(study, clock, progress)
    run = {"ga": _genetic, "bonmin": _bonmin, "round": _rounding}[request.method]
    with clock.catching_interrupts(), one_blas_thread():
        with clock.reserving(_SHARE_FOR_BOUND if request.bound else 0.0):
            result = run(incumbent, request)
        if request.bound and result.feasible:
            bound = lower_bound(study, clock)
            missing = () if bound else ("no relaxation converged in time, so there is no bound",)
            warnings = result.warnings + missing
            result = replace(result, bound=bound, warnings=warnings, seconds=clock.elapsed)
    return result


def _genetic(incumbent: Incumbent, request: Request) -> Result:
    study, path = incumbent.study, request.checkpoint
    saved = read_checkpoint(path, study) if path and request.resume else None
    seed = saved.seed if saved else int(request.seed)
    workers = request.workers_for(study)
    ending = None
    with suppress(OutOfTimeError), evaluating(incumbent, workers, request.executor) as evaluator:
        search = Search(evaluator, seed, path)
        if saved:
            search.resume(saved)
        with suppress(OutOfTimeError):
            ending = Ending(search.run(request.variant))
        incumbent.warnings += evaluator.runner.warnings
        if not incumbent.best and (ending or search.nearest):
            incumbent.diagnosis = diagnose(evaluator.scorer, search.nearest)
    options = Options(
        variant=request.variant,
        seed=seed,
        time_limit=request.time_limit,
        workers=None if request.executor else workers,
    )
    return incumbent.result(options, ending or _cut_short(incumbent))


def _bonmin(incumbent: Incumbent, request: Request) -> Result:
    study, formulation = incumbent.study, request.formulation or "big-m"
    start = point_of(study, request.start) if request.start else None
    ending = run_bonmin(incumbent, formulation, model=request.model, start=start)
    if not incumbent.best and ending.failure == "infeasible" and request.model is None:
        with suppress(OutOfTimeError):
            incumbent.diagnosis = diagnose(build_scorer(study, incumbent.clock))
    named = formulation if study.rules.rule and request.model is None else None
    options = Options(method="bonmin", formulation=named, time_limit=request.time_limit)
    return incumbent.result(options, ending)


def _rounding(incumbent: Incumbent, request: Request) -> Result:
    try:
        with incumbent.clock.grace():
            scorer = build_scorer(incumbent.study, incumbent.clock)
        ending = relax_and_round(incumbent, scorer)
        if not incumbent.best:
            incumbent.diagnosis = diagnose(scorer)
    except OutOfTimeError:
        ending = _cut_short(incumbent)
    return incumbent.result(Options(method="round", time_limit=request.time_limit), ending)


def _cut_short(incumbent: Incumbent) -> Ending:
    outcome = "This is the best point so far." if incumbent.best else "No point was verified."
    if incumbent.clock.interrupted:
        return Ending(f"The run was interrupted. {outcome}", "interrupted")
    return Ending(f"The time limit was reached. {outcome}", "timeout")
