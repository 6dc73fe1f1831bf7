"""Recheck a schedule: each period, each step into one, and both budgets. No model is used."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hybrid.grid import Point, Study
from hybrid.grid.periods import Demand, period_name, starting_from
from hybrid.verify.point import Verdict, verify


@dataclass(frozen=True, eq=False)
class ScheduleVerdict:
    """What a schedule really is. It is feasible when there are no faults."""

    faults: tuple[str, ...]  # each names its period
    energy_mwh: float
    moves: int
    steps: tuple[Study, ...]  # each period's study, starting from the settings before it
    periods: tuple[Verdict, ...]


def verify_schedule(
    demands: Sequence[Demand],
    studies: Sequence[Study],
    points: Sequence[Point],
    max_moves_each: int | None,
    *,
    coarse: bool = False,
) -> ScheduleVerdict:
    """`studies` have the periods' loads, the first settings, and the budget for all periods."""
    first = studies[0]
    budget, settings = first.rules.max_moves, first.initial_settings
    made = np.zeros(len(first.devices), dtype=np.int64)
    faults: list[str] = []
    steps, verdicts, energy = [], [], 0.0
    for period, (demand, study, point) in enumerate(zip(demands, studies, points, strict=True)):
        step = starting_from(study, settings)
        verdict = verify(step, point, coarse=coarse)
        found = list(verdict.faults)
        moved = step.triggers(point.settings[:, None])[:, 0] != 0
        if budget is not None and made.sum() <= budget < made.sum() + moved.sum():
            found.append(f"the moves reach {made.sum() + moved.sum()}, and the budget is {budget}")
        if max_moves_each is not None:
            found += [
                f"{step.label(step.devices[device])} makes its move {max_moves_each + 1}, "
                f"and each device may make {max_moves_each}"
                for device in np.flatnonzero(moved & (made == max_moves_each))
            ]
        faults += [f"{period_name(demands, period)}: {fault}" for fault in found]
        made += moved
        energy += demand.hours * verdict.loss_mw
        steps.append(step)
        verdicts.append(verdict)
        # No study starts from a wild value, for which this period has its fault already.
        if np.isfinite(point.settings).all() and (point.settings[: len(step.taps)] > 0).all():
            settings = point.settings
    return ScheduleVerdict(tuple(faults), energy, int(made.sum()), tuple(steps), tuple(verdicts))
