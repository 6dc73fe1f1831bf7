"""Turn a finished run into a Schedule."""

from collections.abc import Iterator
from dataclasses import replace

from hybrid.grid import Study
from hybrid.grid.periods import period_name, starting_from
from hybrid.outcome import describe
from hybrid.outcome.incumbent import Ending
from hybrid.outcome.records.diagnosis import Diagnosis
from hybrid.outcome.records.schedule import Period, ScheduleOptions
from hybrid.outcome.schedule import Schedule
from hybrid.powerflow import cautions
from hybrid.runtime.clock import Clock
from hybrid.runtime.versions import versions
from hybrid.scheduling.best import Verified
from hybrid.scheduling.obstacle import EXPLANATIONS
from hybrid.scheduling.run import ScheduleRun
from hybrid.verify.violations import violations


def described(
    study: Study, run: ScheduleRun | None, options: ScheduleOptions, ending: Ending, clock: Clock
) -> Schedule:
    """There is no run if the time ran out while it was being set up."""
    unproven = ["a schedule has no lower bound, which the study asks for"] * study.wants_bound
    outcome = Schedule(
        case=study.name,
        status=ending.failure,
        message=ending.message,
        seconds=clock.elapsed,
        solves=run.solves if run else None,
        options=options,
        versions=dict(versions()),
        warnings=(*study.warnings, *unproven, *(run.worker_warnings if run else ())),
        periods=(),
    )
    if run is None:
        return outcome
    planner = run.planner
    if (best := planner.best.schedule) is None:
        return _with_fault(outcome, run)
    greedy, no_rule = planner.greedy, run.no_rule()
    return replace(
        outcome,
        status="feasible",
        energy_mwh=best.verdict.energy_mwh,
        moves=best.verdict.moves,
        held_mwh=planner.held.verdict.energy_mwh if planner.held else None,
        greedy_mwh=greedy.verdict.energy_mwh if greedy else None,
        greedy_moves=greedy.verdict.moves if greedy else None,
        no_rule_mwh=no_rule.verdict.energy_mwh if no_rule else None,
        no_rule_moves=no_rule.verdict.moves if no_rule else None,
        warnings=outcome.warnings + _first_cautions(run, best),
        periods=tuple(_periods(run, best, no_rule)),
        seconds=clock.elapsed,
    )


def _periods(run: ScheduleRun, best: Verified, no_rule: Verified | None) -> Iterator[Period]:
    horizon, held = run.planner.horizon, run.planner.held
    for period, (demand, step, point, verdict) in enumerate(
        zip(horizon.demands, best.verdict.steps, best.points, best.verdict.periods, strict=True)
    ):
        yield Period(
            **vars(demand),
            load_mw=float(horizon.load_mw[period]),
            loss_mw=verdict.loss_mw,
            moves=verdict.moves,
            objective=verdict.objective,
            deviation=verdict.deviation,
            held_mw=held.verdict.periods[period].loss_mw if held else None,
            no_rule_mw=no_rule.verdict.periods[period].loss_mw if no_rule else None,
            buses=describe.bus_states(step, point),
            generators=describe.generator_states(step, point, verdict),
            taps=describe.tap_states(step, point),
            shunts=describe.shunt_states(step, point),
            overloads=describe.overloads(step, verdict),
        )


def _first_cautions(run: ScheduleRun, best: Verified) -> tuple[str, ...]:
    """Give each kind of caution once, for the first period that earns it."""
    horizon, first = run.planner.horizon, dict[str, str]()
    for period, (point, verdict) in enumerate(zip(best.points, best.verdict.periods, strict=True)):
        for caution in cautions(horizon.studies[horizon.load[period]], point, verdict):
            kind = caution.split()[0]
            first.setdefault(kind, f"first in {period_name(horizon.demands, period)}, {caution}")
    return tuple(first.values())


def _with_fault(outcome: Schedule, run: ScheduleRun) -> Schedule:
    horizon, dead_end = run.planner.horizon, run.planner.dead_end
    if dead_end is None or run.fault is None:
        return outcome
    obstacle, point = run.fault
    reachable = obstacle in ("rule", "budget")
    study = (horizon if reachable else horizon.unruled()).studies[dead_end.step.load]
    explanation = EXPLANATIONS[obstacle]
    if reachable and dead_end.period and outcome.options.method == "greedy":
        explanation += " The method ga looks ahead, and may find a way."
    if held := run.planner.held:
        explanation += f" Holding all devices is feasible, with {held.verdict.energy_mwh:.4f} MWh."
    step = starting_from(study, dead_end.step.before)
    missed = violations(step, point) if point else ()
    diagnosis = Diagnosis(obstacle=obstacle, explanation=explanation, violations=missed)
    return replace(outcome, failed_period=dead_end.period + 1, diagnosis=diagnosis)
