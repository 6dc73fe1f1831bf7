"""Schedule the settings over the periods of a profile."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Unpack

from hybrid.errors import InputError, check_whole
from hybrid.grid import Study
from hybrid.grid.periods import Demand
from hybrid.io.prepare import Case, as_study
from hybrid.io.profile import Profile, read_profile
from hybrid.model.formulations import find_formulation
from hybrid.options.keywords import takes_rules
from hybrid.options.rules import RuleKeywords
from hybrid.outcome.incumbent import Ending, recorded_with
from hybrid.outcome.records.schedule import ScheduleOptions
from hybrid.outcome.schedule import Schedule
from hybrid.run.request import Request
from hybrid.run.schedule_outcome import described
from hybrid.runtime.clock import Clock, OutOfTimeError
from hybrid.runtime.threads import one_blas_thread
from hybrid.runtime.workers import workers_for
from hybrid.scheduling.best import Progress
from hybrid.scheduling.horizon import Horizon
from hybrid.scheduling.run import ScheduleRun
from hybrid.scheduling.stepper import Stepper

METHODS = ("ga", "greedy", "bonmin")


@takes_rules
def schedule(
    study: Case,
    profile: Profile,
    *,
    column: str | None = None,
    method: str = "ga",
    max_moves_each: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Progress | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    formulation: str | None = None,
    **rules: Unpack[RuleKeywords],
) -> Schedule:
    """Minimise the energy lost over a profile's periods, and say when to switch what.

    The rule holds from each period to the next. Nothing is printed. Ctrl-C ends the run as a time
    limit does, with the best schedule so far. The other arguments are as in `solve`.

    Args:
        study: A study, or anything that `load` takes.
        profile: A CSV or `.xlsx` file, "winter-weekday", a DataFrame, a dictionary of columns, or a
            sequence of hourly load factors. Its columns are such as `time`, `load`, `load (MW)`,
            `area 2`, `bus 14` and `generator 3`.
        column: The column that holds the whole grid's load, or a part of its name.
        method: "greedy" solves each period from the one before, "ga" starts from that and looks
            ahead, and "bonmin" solves all periods as one MINLP.
        max_moves_each: How many moves one device may make. `max_moves` counts those of all devices
            over all periods.
        progress: Called with the energy and the moves of each better verified schedule.
    """
    study = as_study(study).with_rules(**rules)
    options = checked_options(study, method, formulation, max_moves_each, seed, time_limit, workers)
    clock = Clock(time_limit)
    return plan(*with_profile(study, profile, column), options, clock, executor, progress)


def with_profile(
    study: Study, profile: Profile, column: str | None
) -> tuple[Study, tuple[Demand, ...]]:
    """Read the periods. What had to be assumed of them joins the study's warnings."""
    warnings = list(study.warnings)
    demands = read_profile(profile, study.network, column, warnings)
    return replace(study, warnings=tuple(warnings)), demands


def checked_options(
    study: Study,
    method: str,
    formulation: str | None,
    max_moves_each: int | None,
    seed: int,
    time_limit: float | None,
    workers: int | None,
) -> ScheduleOptions:
    """Refuse what a schedule cannot do, and return the options as it records them."""
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"a schedule has no method {method!r}: choose from {', '.join(METHODS)}")
    study.rules.check_usable_for("schedule")
    if max_moves_each is not None:
        check_whole("the budget of moves for each device", max_moves_each, least=0)
    if formulation is not None and method != "bonmin":
        raise InputError(f"a formulation goes with the method bonmin, and not {method}")
    request = Request(
        method="bonmin" if method == "bonmin" else "ga",
        formulation=formulation,
        seed=seed,
        time_limit=time_limit,
        workers=workers,
    )
    options = ScheduleOptions(
        **vars(request.options(study)), max_moves_each=max_moves_each and int(max_moves_each)
    )
    return recorded_with(replace(options, method=method, variant=None), study)


def plan(
    study: Study,
    demands: Sequence[Demand],
    options: ScheduleOptions,
    clock: Clock,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Schedule:
    """Carry the options out against a clock, which may allow less than their time limit."""
    run = None
    with (
        clock.catching_interrupts(),
        one_blas_thread(),
        workers_for(options.workers or 1, executor, preload=Stepper.__module__) as started,
    ):
        try:
            with clock.grace():
                horizon = Horizon.of(study, demands, options.max_moves_each, clock)
                run = ScheduleRun(horizon, clock, started, options.seed or 0, progress)
            if options.method == "bonmin":
                ending = run.bonmin(find_formulation(options.formulation or "big-m"))
            else:
                ending = run.greedy() if options.method == "greedy" else run.look_ahead()
        except OutOfTimeError:
            ending = _cut_short(clock, found=bool(run and run.planner.best.schedule))
    return described(
        study, run, replace(options, workers=None) if executor else options, ending, clock
    )


def _cut_short(clock: Clock, *, found: bool) -> Ending:
    outcome = "This is the best schedule so far." if found else "No schedule was verified."
    if clock.interrupted:
        return Ending(f"The run was interrupted. {outcome}", "interrupted")
    return Ending(f"The time limit was reached. {outcome}", "timeout")
