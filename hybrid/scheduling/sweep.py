"""Go through the periods in order, and choose each one's settings from those before it."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from hybrid.grid import Flags, Ints
from hybrid.scheduling.horizon import Horizon, Path
from hybrid.scheduling.lookahead import Step
from hybrid.scheduling.outlook import Outlook
from hybrid.scheduling.stepper import FULL, Choice, Effort, Stepper

_PATIENCE_IN_NEED = 6  # where holding breaks a limit
_SHARE_FOR_FIRST = 0.4  # of a sweep's time, since most moves are made in the first period
_SHARE_FOR_SEARCH = 0.8  # the rest is for the solves that no step can do without


@dataclass(frozen=True, eq=False, kw_only=True)
class Sweep:
    """How to go through the periods. With the defaults it is the greedy method."""

    plan: Ints | None = None  # levels for each period; its moves are tried, and budgeted for
    outlook: Outlook | None = None
    first: int = 0  # before this period, a move is made only if it is planned or needed
    patience: int = 2
    thorough: bool = True  # a full search in the first period, and before giving up in any
    share: float = 1.0  # of the time left, for the searches
    resolution: float = 0.0  # a search that finds nothing is not repeated at factors this near


@dataclass(frozen=True, eq=False)
class DeadEnd:
    period: int
    step: Step
    nearest: Choice


def swept(stepper: Stepper, sweep: Sweep, random: Random) -> tuple[Path, DeadEnd | None]:
    horizon, clock = stepper.horizon, stepper.clock
    deadline = clock.elapsed + _SHARE_FOR_SEARCH * sweep.share * clock.remaining
    space, count = horizon.space, len(horizon)
    plan = np.tile(space.rest, (count, 1)) if sweep.plan is None else sweep.plan
    planned = horizon.sides_along(plan) != 0
    made, to_come = np.zeros(space.size, dtype=np.int64), planned.sum(axis=0)
    before, levels = horizon.study.initial_settings, space.rest
    choices: list[Choice] = []
    known: dict[object, Choice] = {}
    in_vain: dict[bytes, list[int]] = defaultdict(list)  # periods, by the settings before them
    dead_end = None
    for period, load in enumerate(horizon.load.tolist()):
        to_come -= planned[period]
        later = sweep.outlook.after(period) if sweep.outlook else ()
        free = Step(load, before, *_allowance(horizon, made), later)
        step = Step(load, before, *_allowance(horizon, made + to_come), later)
        tried = np.where(planned[period], plan[period], levels)
        situation = step.key, free.key, tried.tobytes(), period < sweep.first
        if (load, situation) not in known:
            share = max(1 / (count - period), _SHARE_FOR_FIRST * (period == 0))
            effort = _effort(sweep, period, share * (deadline - clock.elapsed))
            if horizon.distance(period, in_vain[before.tobytes()]) < sweep.resolution:
                effort = Effort(0)
            known[load, situation] = _choose(stepper, sweep, effort, step, free, tried, random)
            if effort.patience and (known[load, situation].levels == levels).all():
                in_vain[before.tobytes()].append(period)
        if not (choice := known[load, situation]).score.feasible:
            dead_end = DeadEnd(period, replace(free, later=()), choice)
            break
        choices.append(choice)
        levels, after = choice.levels, space.settings(choice.levels)
        made += horizon.sides(before, after[None])[0] != 0
        before = after
    table = np.array([one.levels for one in choices], np.int64).reshape(len(choices), space.size)
    return Path(table, [one.score for one in choices]), dead_end


def _allowance(horizon: Horizon, moves: Ints) -> tuple[int | None, Flags]:
    """Return the moves that the budget leaves beside these, and the devices that have none."""
    budget, each = horizon.study.rules.max_moves, horizon.max_moves_each
    left = math.inf if budget is None else max(budget - int(moves.sum()), 0)
    return int(left) if left < len(moves) else None, moves >= (math.inf if each is None else each)


def _effort(sweep: Sweep, period: int, seconds: float) -> Effort:
    if period < sweep.first:
        return Effort(0)
    return Effort(None if sweep.thorough and period == 0 else sweep.patience, seconds)


def _choose(
    stepper: Stepper,
    sweep: Sweep,
    effort: Effort,
    step: Step,
    free: Step,
    tried: Ints,
    random: Random,
) -> Choice:
    """`free` may use up what `step` leaves for the planned moves, and does only if it must."""
    choice = stepper.choose(step, tried, effort, random)
    in_need = Effort(max(sweep.patience, _PATIENCE_IN_NEED))
    attempts = [(budget, in_need) for budget in _rising_budgets(stepper.horizon, free.budget)]
    if sweep.thorough and effort.patience is not None:
        attempts.append((free.budget, FULL))
    for budget, harder in attempts:
        if choice.score.feasible:
            break
        choice = stepper.choose(replace(free, budget=budget), choice.levels, harder, random)
    return choice


def _rising_budgets(horizon: Horizon, most: int | None) -> list[int | None]:
    """A move that is needed should not bring others along, which a later period may need."""
    fewer = [moves for moves in (1, 2, 4) if horizon.has_budget and (most is None or moves < most)]
    return [*fewer, most]
