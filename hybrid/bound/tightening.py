"""Find the branches in which a relaxation burns power, and narrow the ranges at their ends.

A narrowed range rests on the cutoff: it holds only for the points whose loss is below that.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from hybrid.bound.choices import Domain
from hybrid.bound.neighbourhood import Neighbourhood
from hybrid.bound.program import Block, Prices, Program, at_least
from hybrid.bound.relaxation import Relaxation
from hybrid.bound.solver import solve
from hybrid.grid import Floats, Ints
from hybrid.runtime.clock import Clock

# At this price, in MW for each p.u., a solution burns only the power that lowers its loss.
_BURN_PRICE = 0.03
LEAST_BURN = 1e-4  # p.u.; less is not worth a solve
_LEAST_SHARE = 1e-3  # of the most that one branch burns
_COST = 10.0  # for each p.u., which gives the multipliers the size that they have for the loss
_ROOM = 1e-4  # p.u.; it is left around a range, as the solver needs an interior


@dataclass(frozen=True, eq=False)
class Task:
    """Ranges to narrow at one branch. The cuts of each stage help the next."""

    branch: int
    stages: tuple[Ints, ...]  # columns of `Domain.ranges`
    place: Neighbourhood
    below_cutoff: Block  # it holds for each point whose loss is below the cutoff

    @property
    def solves(self) -> int:
        return 2 * sum(map(len, self.stages))

    @property
    def seconds(self) -> float:
        return self.solves * self.place.seconds


def active_flow_task(relaxation: Relaxation, tap: int, cutoff_mw: float) -> Task:
    branch = int(relaxation.circuit.tapped[tap])
    below_cutoff = at_least(csr_array(-relaxation.loss_mw[None]), -cutoff_mw)
    active = relaxation.terminals.ranges(branch)[1:2]
    return Task(branch, (active,), Neighbourhood.whole(relaxation), below_cutoff)


def burning_tasks(
    relaxation: Relaxation,
    clock: Clock,
    prices: Prices,
    cutoff_mw: float,
    hops: Floats,
    most: float,
) -> list[Task]:
    """Take the branches that burn most, within so many seconds. Each looks so many hops away."""
    program, terminals = prices.program, relaxation.terminals
    priced = solve(replace(program, cost=program.cost + _BURN_PRICE * terminals.absorbed), clock)
    if not priced.converged:
        return []
    burnt, tasks = terminals.burnt(priced.x), []
    for branch in np.argsort(-burnt).tolist():
        if burnt[branch] <= max(LEAST_BURN, _LEAST_SHARE * burnt.max()) or most <= 0:
            break
        if not hops[branch]:
            continue
        # The end with fewer branches has the narrower ranges, so it goes first.
        ends = sorted((branch, branch + len(burnt)), key=terminals.degree.__getitem__)
        place = Neighbourhood.around(relaxation, terminals.node[ends], hops[branch])
        share, rest = prices.split(place.columns)
        below_cutoff = at_least(csr_array(-share[None]), rest - cutoff_mw)
        tasks.append(Task(branch, tuple(map(terminals.ranges, ends)), place, below_cutoff))
        most -= tasks[-1].seconds
    return tasks


def narrowed_ranges(relaxation: Relaxation, clock: Clock, domain: Domain, task: Task) -> Floats:
    """Return the domain's ranges, with the task's narrowed. They cross if no point is left."""
    ranges, place = domain.ranges, task.place
    blocks = *place.cones(relaxation), task.below_cutoff
    for stage in task.stages:
        program = relaxation.program(domain.within(ranges))
        program = place.part_of(replace(program, blocks=program.blocks + blocks))
        for column in stage.tolist():
            quantity = relaxation.quantities[[column]].toarray()[0, place.columns]
            for side, sign in enumerate((1, -1)):
                least = _least(program, clock, sign * quantity, sign * ranges[1 - side, column])
                ranges[side, column] = sign * max(least, sign * ranges[side, column])
                if ranges[0, column] > ranges[1, column] or clock.expired:
                    return ranges
    return ranges


def _least(program: Program, clock: Clock, quantity: Floats, most: float) -> float:
    optimum = solve(replace(program, cost=_COST * quantity), clock, _COST * (most + 1))
    # A limit that is far out would prove nothing more, and spoil the scaling of later solves.
    trusted = optimum.converged or optimum.bound > _COST * most
    return optimum.bound / _COST - _ROOM if trusted else -math.inf
