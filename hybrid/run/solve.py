"""Solve one study by one method."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Literal, Unpack

from hybrid.grid import Study
from hybrid.io.prepare import Case, as_study
from hybrid.model.formulations import Formulation
from hybrid.model.types import Model
from hybrid.options.keywords import takes_rules
from hybrid.options.rules import RuleKeywords
from hybrid.outcome.incumbent import Ending, Incumbent
from hybrid.outcome.records.bound import BoundStep
from hybrid.outcome.records.diagnosis import Diagnosis
from hybrid.outcome.records.progress import Improvement
from hybrid.outcome.result import Result
from hybrid.powerflow.rebalance import needs_rebalancing
from hybrid.run.advice import advice
from hybrid.run.methods import Run
from hybrid.run.request import Method, Request
from hybrid.runtime.clock import Clock, OutOfTimeError
from hybrid.runtime.threads import one_blas_thread
from hybrid.runtime.workers import workers_for
from hybrid.search.problem.dispatch import dispatched_to_optimise
from hybrid.search.problem.jobs import Jobs

Progress = Callable[[Improvement], None]

_SHARE_FOR_BOUND, _SHARE_FOR_GAP = 0.5, 0.8  # of the time limit
_SHARE_FOR_STEPS = 0.1  # likewise, for the order of the actions
_SHARE_FOR_DIAGNOSIS = 0.5  # of the time left
_STEP_SECONDS_PER_BUS = 1.2e-4  # the longest step of the set-up that cannot be cut short


@takes_rules
def solve(
    study: Case,
    *,
    method: Method = "ga",
    soft_limits: bool = False,
    bound: bool | None = None,
    gap: float | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    max_solves: int | None = None,
    progress: Progress | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | PathLike[str] | None = None,
    resume: bool = False,
    variant: Literal["hybrid", "first-population", "blind", "random"] = "hybrid",
    formulation: str | Formulation | None = None,
    model: Model = None,
    start: Result | None = None,
    **rules: Unpack[RuleKeywords],
) -> Result:
    """Minimise the objective, and return a verified solution or the reason why there is none.

    Nothing is printed. Ctrl-C ends the run as a time limit does, with the best point so far.
    The options of the problem, and `bound`, default to the study's own.

    Args:
        study: A study, or anything that `load` takes.
        method: "ga", "round" for relax-and-round, "bonmin" or one of its formulations, a
            `Genetic`, or your own `function(problem, rng)`, which scores levels on a `Problem`.
        soft_limits: Whether to widen the limits that cannot be met. `Result.widened` lists them.
        bound: Whether to prove a lower bound on the loss.
        gap: In percent. The proof goes on until it has shown this gap.
        seed: Without a time limit, one seed gives one result, for any number of workers.
        time_limit: In seconds, model building included.
        max_solves: The most settings that Ipopt may score.
        progress: Called with each better verified point's time and loss.
        workers: Local processes for the genetic algorithm. The default suits the grid's size.
        executor: Runs the genetic algorithm's jobs in place of local processes.
        checkpoint: A file that the genetic algorithm saves its state in as it goes.
        resume: Whether to go on from that file.
        variant: A reduced search, for ablations. "first-population" stops before evolving. "blind"
            is the textbook algorithm and "random" a random search; both need a limit.
        formulation: How Bonmin's model writes the rule: a name, or your own
            `function(model, study)`. The default is "big-m", or what `model` was built with.
        model: A model from `build_model(study)`, with your own constraints, continuous variables
            or objective. Every method keeps them.
        start: A result for Bonmin to begin with.
    """
    from hybrid.solvers.user_model import with_model  # the command has no use for it

    study = with_model(as_study(study, **rules), model)
    request = Request(
        method=method,
        formulation=formulation,
        model=model,
        start=start,
        variant=variant,
        seed=seed,
        time_limit=time_limit,
        max_solves=max_solves,
        workers=workers,
        executor=executor,
        checkpoint=None if checkpoint is None else Path(checkpoint),
        resume=resume,
        bound=study.wants_bound if bound is None else bound,
        gap=gap,
        soft_limits=soft_limits,
    )
    return fulfil(study, request, Clock(time_limit), progress)


def fulfil(
    study: Study,
    request: Request,
    clock: Clock,
    progress: Progress | None = None,
    bound_progress: Callable[[BoundStep], None] | None = None,
    *,
    advise: bool = True,
) -> Result:
    """Carry a request out against a clock, which may allow less than the request's time limit.

    Advice takes further searches, which a comparison must not count in a method's time.
    """
    if request.proves:
        from hybrid.run.proof import check_provable

        check_provable(study, request.gap)
    unstoppable = _STEP_SECONDS_PER_BUS * len(study.network.buses)
    clock.grace_seconds = max(clock.grace_seconds - unstoppable, 0)
    has_jobs = request.is_random or request.proves or study.rules.outages
    workers = request.workers_for(study) if has_jobs else 1
    with (
        clock.catching_interrupts(),
        one_blas_thread(),
        workers_for(workers, request.executor, preload=Jobs.__module__) as executor,
    ):
        study = dispatched_to_optimise(study, clock)
        run = Run(Incumbent(study, clock, progress), request, executor)
        share = _SHARE_FOR_GAP if request.gap is not None else _SHARE_FOR_BOUND * request.bound
        with clock.reserving(share if study.rules.max_actions is None else _SHARE_FOR_STEPS):
            ending = _search_leaving_time(run)
            if request.soft_limits:
                from hybrid.run.soft_limits import with_soft_limits

                run, ending = with_soft_limits(run, ending)
            ending = _diagnose(run, ending)
        with run.surviving("proof"):
            if request.proves:
                ending = _prove(run, ending, bound_progress)
        with run.surviving("advice"):
            if advise and request.advises:
                run.incumbent.advice = advice(run)
        run.incumbent.warnings += run.worker_warnings
    options = request.options(study)
    return run.incumbent.result(
        replace(options, seed=run.seed if request.is_random else None), ending
    )


def _search_leaving_time(run: Run) -> Ending:
    """Search, but leave time for a diagnosis where the dispatch has no power flow.

    Ipopt is slow to give up on such a grid, and the run would end with nothing to say.
    """
    incumbent, clock, doubtful = run.incumbent, run.incumbent.clock, False
    with suppress(OutOfTimeError):
        timed = run.request.is_hybrid and clock.limit < math.inf
        doubtful = timed and needs_rebalancing(incumbent.study, clock=clock)
    with clock.reserving(_SHARE_FOR_DIAGNOSIS * doubtful):
        ending = run.search()
    if not (doubtful and ending.failure == "timeout"):
        return ending
    if incumbent.best:
        return run.search_from(incumbent.best[0])
    return Ending("The search used up its share of the time.")


def _diagnose(run: Run, ending: Ending) -> Ending:
    """Say why there is no point, unless the run was cut short with nothing to show."""
    if run.incumbent.best:
        return ending
    if ending.failure == "infeasible" or run.nearest:
        from hybrid.run.diagnose_budgets import diagnose_any

        if run.incumbent.security:
            run.incumbent.warnings.append("the diagnosis is of the intact grid, with no outages")
        with suppress(OutOfTimeError):
            return diagnose_any(run, ending)
    return ending


def _prove(run: Run, ending: Ending, progress: Callable[[BoundStep], None] | None) -> Ending:
    from hybrid.run.proof import prove

    incumbent, before = run.incumbent, run.incumbent.best
    bound = prove(
        incumbent,
        gap=run.request.gap,
        executor=run.executor,
        progress=progress,
    )
    if bound is None:
        cause = (
            "the run was interrupted"
            if incumbent.clock.interrupted
            else "no relaxation converged in time"
        )
        incumbent.warnings.append(f"{cause}, so there is no bound")
    elif bound.ending == "infeasible":
        known = incumbent.diagnosis or Diagnosis(obstacle="unknown", explanation=bound.message)
        incumbent.diagnosis = replace(known, proven=True)
        return Ending(bound.message)
    else:
        incumbent.bound = bound
    if before and incumbent.best is not before:
        return Ending(f"{ending.message} The proof then found a better point.")
    if incumbent.best and not before:
        incumbent.diagnosis = None
        return Ending("The search found no point, and the proof did.")
    return ending
