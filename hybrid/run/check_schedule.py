"""Recheck a schedule against its study."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from hybrid.errors import InputError
from hybrid.grid import Point, Study
from hybrid.grid.periods import period_name, with_factors
from hybrid.io.phrases import located
from hybrid.io.profile.labels import split_ranges
from hybrid.io.profile.times import may_last
from hybrid.outcome import describe
from hybrid.outcome.records.schedule import Period
from hybrid.outcome.restore import point_of, study_of, with_outputs_of
from hybrid.outcome.result import Result
from hybrid.outcome.schedule import Schedule
from hybrid.run.check_dispatch import dispatch_faults
from hybrid.run.check_earlier import coarse_balances
from hybrid.run.check_fields import (
    OF_THE_RUN,
    SOLVED,
    TOLERANCE_MW,
    Note,
    Recomputation,
    not_recomputed,
)
from hybrid.verify import Verdict
from hybrid.verify.schedule import ScheduleVerdict, verify_schedule

# The fields of a schedule and of its periods that are not recomputed, and the reason.
UNCHECKED = {
    **dict.fromkeys(("held_mw", "no_rule_mw", "no_rule_moves"), SOLVED),
    **dict.fromkeys(("greedy_mwh", "greedy_moves", "diagnosis", "failed_period"), SOLVED),
    **dict.fromkeys(("case", "message", "seconds", "solves", "options"), OF_THE_RUN),
    **dict.fromkeys(("versions", "warnings"), OF_THE_RUN),
}
_PROFILE = Note(
    "The times, the load factors and the hours of the last period are the schedule's own: "
    "no profile was read."
)
_RANGES = Note(
    "Its times are ranges, whose ends an earlier version took for time zones. Its periods may "
    "therefore be longer than was meant: run the schedule again."
)


def schedule_findings(study: Study, schedule: Schedule, same_study: bool) -> Iterator[str]:
    """Hold a schedule to the study's limits, and to the rules and the loads that it records."""
    if not (schedule.feasible and schedule.periods):
        raise InputError(f"the schedule holds no solution: its status is {schedule.status!r}")
    periods, options = schedule.periods, schedule.options
    shunts = tuple(shunt for period in periods for shunt in period.shunts)
    first = replace(_as_result(periods[0]), generators=(), shunts=shunts, options=options)
    study = study_of(study, first)  # the factors apply to the case's own outputs
    studies, points = [], []
    for number, period in enumerate(periods):
        with located(period_name(periods, number)):
            if not period.hours > 0 or min(period.factors.values(), default=0) < 0:
                raise InputError("its length must be positive, and no factor negative")
            loaded, result = with_factors(study, period.factors), _as_result(period)
            studies.append(with_outputs_of(loaded, result) if study.rules.rebalance else loaded)
            points.append(point_of(loaded, result))
    verdict = verify_schedule(periods, studies, points, options.max_moves_each, coarse=True)
    yield from verdict.faults
    recomputation = Recomputation(study.rules.objective, not verdict.faults, same_study)
    for number, (period, step, point, found) in enumerate(
        zip(periods, verdict.steps, points, verdict.periods, strict=True)
    ):
        for finding in (
            *recomputation.findings(period, _described(period, step, point, found), UNCHECKED),
            *dispatch_faults(step, found),
            *coarse_balances(step, point, found),
        ):
            named = f"{period_name(periods, number)}: {finding}"
            yield finding if isinstance(finding, Note) else named
    yield from _false_lengths(periods)
    yield from _false_totals(schedule, verdict)
    yield from not_recomputed([schedule, *periods], UNCHECKED)
    yield _PROFILE
    if split_ranges([period.time for period in periods]):
        yield _RANGES


def _as_result(period: Period) -> Result:
    names = "buses", "generators", "taps", "shunts"
    return Result(status="feasible", seconds=0, **{name: getattr(period, name) for name in names})


def _described(period: Period, step: Study, point: Point, verdict: Verdict) -> Period:
    network = step.network
    return replace(
        period,
        load_mw=float(network.buses.load_mw[network.live_buses].sum()),
        loss_mw=verdict.loss_mw,
        moves=verdict.moves,
        objective=verdict.objective,
        deviation=verdict.deviation,
        buses=describe.bus_states(step, point),
        generators=describe.generator_states(step, point, verdict),
        taps=describe.tap_states(step, point),
        shunts=describe.shunt_states(step, point),
        overloads=describe.overloads(step, verdict),
    )


def _false_lengths(periods: Sequence[Period]) -> Iterator[str]:
    """A period lasts until the next begins, under some reading of the two times."""
    for number, (period, following) in enumerate(pairwise(periods)):
        if not may_last(period.time, following.time, period.hours):
            yield (
                f"{period_name(periods, number)}: it claims to last {period.hours:g} h, and the "
                f"next begins at {following.time}"
            )


def _false_totals(schedule: Schedule, verdict: ScheduleVerdict) -> Iterator[str]:
    periods = schedule.periods
    tolerance = TOLERANCE_MW * sum(period.hours for period in periods)
    claimed = schedule.energy_mwh
    if claimed is None or not abs(claimed - verdict.energy_mwh) <= tolerance:
        yield f"it claims {claimed} MWh, and has {verdict.energy_mwh:.5f}"
    if schedule.moves != verdict.moves:
        yield f"it claims {schedule.moves} moves, and has {verdict.moves}"
    for name in ("held_mw", "no_rule_mw"):
        claimed, losses = getattr(schedule, f"{name}h"), [getattr(one, name) for one in periods]
        if claimed is not None and None not in losses:
            total = sum(one.hours * loss for one, loss in zip(periods, losses, strict=True))
            if not abs(claimed - total) <= tolerance:
                yield f"it claims {name}h = {claimed}, and its periods add up to {total:.5f}"
