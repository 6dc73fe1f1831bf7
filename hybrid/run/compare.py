"""Run several methods on one study, each with the same budget."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from typing import Unpack

from numpy.linalg import LinAlgError

from hybrid.errors import InputError, check_whole
from hybrid.grid import Rules, Study
from hybrid.io.load import builtin_directory
from hybrid.io.prepare import Case, as_study
from hybrid.io.published import literature, published
from hybrid.model.types import Model
from hybrid.options.keywords import takes_rules
from hybrid.options.rules import RuleKeywords
from hybrid.outcome.comparison import Comparison
from hybrid.outcome.incumbent import Incumbent
from hybrid.outcome.records.bound import Bound
from hybrid.outcome.restore import point_of
from hybrid.outcome.result import Result
from hybrid.outcome.views.samples import score
from hybrid.run.entries import Methods, entries_of
from hybrid.run.request import Request
from hybrid.run.runs import Runs
from hybrid.run.stored_runs import StoredRuns
from hybrid.runtime.clock import Clock, check_time_limit
from hybrid.runtime.threads import one_blas_thread
from hybrid.runtime.workers import workers_for
from hybrid.search.problem.dispatch import dispatched_to_optimise
from hybrid.solvers.user_model import with_model
from hybrid.verify import verify

_SHARE_FOR_PROOF = 0.5  # of the time limit


@takes_rules
def compare(
    study: Case,
    *,
    methods: Methods | None = None,
    seeds: int = 5,
    model: Model = None,
    max_solves: int | None = None,
    time_per_run: float | None = None,
    time_limit: float | None = None,
    bound: bool = False,
    gap: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[Result], None] | None = None,
    checkpoint: str | PathLike[str] | None = None,
    resume: bool = False,
    **rules: Unpack[RuleKeywords],
) -> Comparison:
    """Solve the study by each method. A failure costs only its own run.

    Args:
        methods: A dictionary from labels to methods, or a list of methods. Each is what `solve`
            takes, or "textbook" for `Genetic(local_search=False)`. Your own formulation of the
            rule, as a `function(model, study)` or a model built with it, goes to Bonmin. The
            default is "round", "ga" and each of Bonmin's formulations.
        seeds: How often each method runs, with seeds from 0. Bonmin and rounding run once.
        model: A changed model from `build_model`, which every method then solves.
        max_solves: The most settings that Ipopt may score in each run. Bonmin counts none, so it
            has only a time: 60 s, unless one of the next two is given.
        time_per_run: Seconds for each run.
        time_limit: Seconds for the whole comparison, in equal shares. With the default methods,
            the Bonmin runs share what the others leave.
        bound: Whether to prove a lower bound on the loss, which gives every run its proven gap.
        gap: In percent. The proof goes on until it has shown this gap for the best run.
        workers: Local processes, which run the seeds side by side. If there are more of them than
            seeded runs, each run uses them all.
        executor: Runs the seeds side by side, each on one core.
        progress: Called with the result of each run that is made.
        checkpoint: A folder that keeps each run as it ends, where `save` would write it.
        resume: Whether to take the runs in that folder, and make only the others. A stored run of
            another study, method or budget is an error.
    """
    check_whole("the number of seeds", seeds, least=1)
    check_time_limit(time_per_run)
    overall = Request(time_limit=time_limit, workers=workers, bound=bound, gap=gap)
    study = with_model(as_study(study, **rules), model)
    entries = entries_of(methods, study, seeds, max_solves, model)
    if overall.proves:
        from hybrid.run.proof import check_provable

        check_provable(study, gap)
    if resume and checkpoint is None:
        raise InputError("resuming needs checkpoint=, the folder that holds the runs")
    clock = Clock(time_limit)
    store = None
    if checkpoint is not None:
        store = StoredRuns(checkpoint, study, entries, time_per_run, time_limit, resume=resume)
    study = dispatched_to_optimise(study, clock)
    spread = executor is not None or 1 < (workers or 1) <= sum(e.request.is_random for e in entries)
    with (
        clock.catching_interrupts(),
        workers_for((workers or 1) if spread else 1, executor, preload=Runs.__module__) as pool,
    ):
        runs = Runs(study, clock, progress, time_per_run, 1 if spread else workers, store)
        with clock.reserving(_SHARE_FOR_PROOF * overall.proves):
            runs.run_all(entries, pool, equal_shares=methods is not None)
        if clock.interrupted:
            runs.warnings.append("the comparison was interrupted, so not every run had its budget")
        results = [runs.results[entry] for entry in entries]
        proven = None
        if overall.proves:
            proven = _prove(study, results, overall, clock, pool, runs.warnings)
    if proven:  # its history is on the clock of the comparison, and not on that of a run
        results = [replace(run, bound=replace(proven, history=())) for run in results]
    return Comparison(
        case=study.name,
        runs=tuple(results),
        published=_published(study),
        literature=_literature(study),
        bound=proven,
        warnings=(*(store.warnings if store else ()), *runs.warnings),
    )


def _prove(
    study: Study,
    results: Sequence[Result],
    request: Request,
    clock: Clock,
    pool: Executor | None,
    warnings: list[str],
) -> Bound | None:
    """Prove one bound, starting from the best point of all the runs. A failure costs no run."""
    from hybrid.run.proof import prove

    incumbent = Incumbent(study, clock)
    if (best := min(results, key=score)).feasible:
        point = point_of(study, best)  # its run has checked it against a changed model too
        incumbent.best = point, verify(replace(study, changed_model=None), point)
    workers = 1 if pool else request.workers_for(study)
    try:
        with one_blas_thread(), workers_for(workers, pool, preload=prove.__module__) as executor:
            bound = prove(incumbent, gap=request.gap, executor=executor)
    except (MemoryError, RuntimeError, ArithmeticError, LinAlgError) as error:
        warnings.append(f"the proof failed, so there is no bound: {str(error) or repr(error)}")
        return None
    warnings += incumbent.warnings[len(study.warnings) :]
    if bound and bound.ending != "infeasible":
        return bound
    warnings.append(bound.message if bound else "the proof ended before it had any bound")
    return None


def _as_built_in(study: Study) -> bool:
    """Published figures hold for the very study alone, whatever its rule and its objective."""
    return (
        study.sources[-1:] == (builtin_directory() / f"{study.name}.toml",)
        and not (any(study.given_limits) or study.changed_model)
        and study.load_factor == 1
        and not study.edits
        and study.rules == Rules(rule=study.rules.rule, objective=study.rules.objective)
    )


def _published(study: Study) -> dict[str, tuple[float, float]]:
    rows = published(study.name) if _as_built_in(study) and study.rules.objective == "loss" else {}
    return {
        name: (row.loss_mw, row.seconds)
        for name, row in rows.items()
        if (name != "no-rule") == study.rules.rule
    }


def _literature(study: Study) -> dict[str, float]:
    figures = literature(study.name) if _as_built_in(study) and not study.rules.rule else []
    return {
        figure.authors + ", with continuous devices" * figure.continuous: figure.value
        for figure in figures
        if figure.objective == study.rules.objective
    }
