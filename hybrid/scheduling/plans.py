"""Plans for a sweep to follow: the best schedule so far, changed at random."""

from random import Random

import numpy as np

from hybrid.grid import Ints
from hybrid.scheduling.horizon import Horizon


def holding(horizon: Horizon) -> Ints:
    return np.tile(horizon.space.held().levels, (len(horizon), 1))


def mutated(horizon: Horizon, levels: Ints, random: Random) -> tuple[Ints, int]:
    """Return a plan, and the first period in which the sweep should look for other moves."""
    moves = np.argwhere(horizon.sides_along(levels)).tolist()
    anywhere = random.randrange(len(levels))
    if not moves:
        return levels, anywhere
    period, device = random.choice(moves)
    before = levels[period - 1] if period else horizon.space.held().levels
    plan, draw = levels.copy(), random.random()
    if not horizon.has_budget or draw < 1 / 3:  # drop every move from this one on
        plan[period:] = before
        return plan, anywhere if horizon.has_budget else period
    tied = horizon.space.ties.group == horizon.space.ties.group[device]
    until = min((t for t, other in moves if other == device and t > period), default=len(levels))
    plan[period:until, tied] = before[tied]
    if draw < 2 / 3:  # drop this move, and spend it elsewhere
        return plan, anywhere
    plan[random.randrange(until) : until, tied] = levels[period, tied]  # make it at another time
    return plan, 0
