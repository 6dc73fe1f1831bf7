"""Find the branches in which a relaxation burns power, and narrow the ranges at their ends.

A narrowed range rests on the cutoff: it holds only for the points whose loss is below that.
"""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.sparse import csr_array

from hybrid.bound.choices import Domain
from hybrid.bound.neighbourhood import Neighbourhood
from hybrid.bound.program import Block, Prices, at_least
from hybrid.bound.relaxation import Relaxation
from hybrid.bound.solver import Goal, Solver, solve
from hybrid.grid import Floats, Ints
from hybrid.runtime.clock import Clock

# At this price, in MW for each p.u., a solution burns only the power that lowers its loss.
_BURN_PRICE = 0.03
LEAST_BURN = 1e-4  # p.u.; less is not worth a solve
_LEAST_SHARE = 1e-3  # of the most that one branch burns
_COST = 10.0  # for each p.u., which gives the multipliers the size that they have for the loss
_ROOM = 1e-4  # p.u.; it is left around a range, as the solver needs an interior
_ERROR, _LEAST_GAIN = 3e-3, 0.1  # of a range's width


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
    priced = solve(program.with_cost(program.cost + _BURN_PRICE * terminals.absorbed), clock)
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
        solver = Solver(place.part_of(replace(program, blocks=program.blocks + blocks)), clock)
        quantities = relaxation.quantities[stage].toarray()[:, place.columns]
        ranges[:, stage] = _narrowed(solver, quantities, ranges[:, stage])
        if np.greater(*ranges[:, stage]).any() or clock.expired:
            break
    return ranges


def _narrowed(solver: Solver, quantities: Floats, ranges: Floats) -> Floats:
    """Find the least and the greatest of each quantity, unless a solution is near that already."""
    seen = np.empty((0, len(quantities)))
    for number, (side, sign) in product(range(len(quantities))[::-1], enumerate((1, -1))):
        least, most = sign * ranges[[side, 1 - side], number]
        values = sign * seen[:, number]
        if most - least < math.inf and (values < least + _LEAST_GAIN * (most - least)).any():
            continue
        error = _ROOM + (_ERROR * np.ptp(values) if len(values) else 0)
        goal = Goal(_COST * (most + _ROOM), _COST * error)
        optimum = solver.solve(goal, _COST * sign * quantities[number])
        if optimum.bound > goal.bound:
            return np.outer([np.inf, -np.inf], np.ones(len(quantities)))
        # A limit that is far out would prove nothing more, and spoil the scaling of later solves.
        if optimum.converged:
            ranges[side, number] = sign * max(optimum.bound / _COST - _ROOM, least)
            seen = np.vstack([seen, quantities @ optimum.x])
    return ranges
