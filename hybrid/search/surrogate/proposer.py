"""Improve one region of a genome on the surrogate, without Ipopt."""

import math
from dataclasses import dataclass
from random import Random

import numpy as np

from hybrid.grid import Flags, Ints
from hybrid.search.encoding.genome import Genome, Space
from hybrid.search.surrogate.kkt import Linearisation
from hybrid.search.surrogate.local_search import LocalSearch
from hybrid.search.surrogate.outside import Outside
from hybrid.search.surrogate.promise import NOTABLE_PROMISE_MW, promising_steps
from hybrid.search.surrogate.subproblem import Subproblem, Trial
from hybrid.solvers.ipopt import Iterate
from hybrid.solvers.scorer import Scorer, Start

KICKS = 0.4  # for each device of a region, in an ordinary search of it
FIRST_KICKS = 0.1  # in its first search, where the easy gains come without many

_PARTNERS = 6  # how many of the nearest devices answer a change
_FEW = 50  # devices
_WIDENINGS = 3
_STEPS = 4  # so many of the most promising steps of a region are examined
_RIVALS = 8  # moves elsewhere that may be given up, where the budget is spent
_RIVAL_BUSES = 8
_CACHED_SUBPROBLEMS = 16


@dataclass(frozen=True, eq=False)
class Plan:
    parent: Genome
    state: Iterate  # the parent's solution, where the surrogate is built
    child: Genome  # where the local search starts: the parent, perhaps crossed or mutated
    core: Ints  # the buses whose devices may change
    budget: int | None
    kicks: float  # for each device of the region
    seed: int
    radius: float = math.inf  # the trust region, in steps; each device rounds it up or down by lot
    known: frozenset[bytes] = frozenset()  # under a budget of actions, the keys not to propose


@dataclass(frozen=True, eq=False)
class Proposal:
    genome: Genome
    start: Start  # for Ipopt
    gain: float = 0.0  # in merit over the plan's parent, by the surrogate


class Proposer:
    def __init__(self, scorer: Scorer, space: Space) -> None:
        self._scorer = scorer
        self._space = space
        self._regions = space.regions
        self._subproblems: dict[bytes, tuple[Subproblem, Ints]] = {}
        self._system: Linearisation | None = None

    def propose(self, plan: Plan) -> Proposal | None:
        """Return a genome that is worth scoring, if the surrogate finds one."""
        random = Random(plan.seed)
        buses, devices = self._extent(plan, random)
        if not devices.size:
            return None
        columns = self._scorer.layout.limited_at(buses)
        legal, levels = self._trust_region(plan)
        kicks, joining = plan.kicks, columns[:0]
        subproblem, partners = self.subproblem(plan, buses, columns, devices)
        if kicks and not self._regions.whole:
            joining = self._holding_back(plan, subproblem)
        for _ in range(_WIDENINGS):
            if joining.size:
                columns = np.union1d(columns, joining)
                subproblem, partners = self.subproblem(plan, buses, columns, devices)
            subproblem.legal = legal[devices]
            trial = self._search(plan, subproblem, partners, levels[devices], kicks, random)
            if trial is None:
                return None
            levels[devices], kicks = trial.levels, 0
            genome, start, outside = self._predicted(plan, subproblem, trial)
            if not outside.broken.size:
                break
            joining = np.append(outside.broken, outside.released)
        assert trial is not None
        before = subproblem.at(plan.parent.levels[devices])
        return Proposal(genome, start, gain=before.merit - trial.merit if before else math.inf)

    def _predicted(
        self, plan: Plan, subproblem: Subproblem, trial: Trial
    ) -> tuple[Genome, Iterate, Outside]:
        levels = plan.parent.levels.copy()
        levels[subproblem.devices] = trial.levels
        genome, state = self._space.genome(levels), subproblem.model.predict(trial.estimate)
        pins = self._space.pins(genome.pattern)
        return genome, state, Outside(self._scorer, plan.state, state, pins, subproblem.columns)

    def _holding_back(self, plan: Plan, subproblem: Subproblem) -> Ints:
        """Return the limits outside that deny a promising step its gain, and would in truth let go.

        No search would take such a step, and so none would come upon them.
        """
        devices, levels, found = subproblem.devices, plan.parent.levels, [subproblem.columns[:0]]
        stepped, gains = promising_steps(self._space, self._scorer.layout, levels, plan.state)
        stepped, gains = stepped[devices], gains[devices]
        best = np.argsort(-gains)[:_STEPS]
        hopeful = best[gains[best] > NOTABLE_PROMISE_MW].tolist()
        if hopeful and (before := subproblem.at(levels[devices])):
            for device in hopeful:
                step = int(stepped[device] - before.levels[device])
                trial = _blocked_step(subproblem, before, device, step, gains[device])
                if trial and not trial.fine:
                    outside = self._predicted(plan, subproblem, trial)[2]
                    found += [outside.released, outside.broken] if outside.released.size else []
        return np.concatenate(found)

    def _trust_region(self, plan: Plan) -> tuple[Flags, Ints]:
        """Return the levels that may be tried, and the child's, brought within them."""
        space = self._space
        if math.isinf(plan.radius):
            return space.legal, plan.child.levels.copy()
        centre = space.nearest_levels(plan.state.x[self._scorer.layout.settings])
        lots = np.random.default_rng(plan.seed).random(space.size)[space.ties.group]
        radii = (plan.radius + lots).astype(np.int64)
        near = abs(np.arange(space.legal.shape[1]) - centre[:, None]) <= radii[:, None]
        levels = plan.child.levels.clip(centre - radii, centre + radii)
        return space.legal & near, space.repair(space.genome(levels)).levels

    def _search(
        self,
        plan: Plan,
        subproblem: Subproblem,
        partners: Ints,
        levels: Ints,
        kicks: float,
        random: Random,
    ) -> Trial | None:
        own = plan.parent.levels[subproblem.devices]
        own_moves = int(np.count_nonzero(subproblem.side_of(own)))
        elsewhere = self._space.moves(plan.parent.levels) - own_moves
        budget = math.inf if plan.budget is None else plan.budget - elsewhere
        search = LocalSearch(subproblem, partners, budget, random)
        before, trial = subproblem.at(own), subproblem.at(levels)
        if trial is None or (trial := search.within_budget(trial)) is None:
            return None
        trial = search.descend(trial)
        # A region's surrogate is dear however few its devices are, so they get more kicks each.
        for turn in range(math.ceil(kicks * max(len(levels), 0 if self._regions.whole else _FEW))):
            # Among many regions, some would miss even the likeliest gain if it were left to chance.
            trial = search.kick(trial, greedy=not (turn or self._regions.whole))
        # A worse optimum adds variety, but is worth a solve only where that is cheap.
        choosy = not self._regions.whole and own_moves <= budget
        if choosy and before and trial.merit >= before.merit:
            # A start that went too far, as before a widening, must not hide a shorter step.
            trial = search.descend(before)
        if (trial.levels == own).all():
            return search.near_tie(trial) if self._regions.whole or kicks > KICKS else None
        return trial

    def _extent(self, plan: Plan, random: Random) -> tuple[Ints, Ints]:
        """Return the buses to watch and the devices to change, both ascending."""
        space, regions = self._space, self._regions
        inside = np.isin(space.controlled, plan.core)
        inside |= plan.child.levels != plan.parent.levels
        buses = [regions.with_halo(plan.core)]
        if space.rules.rule:  # a pin just outside would block any move that needs it to give way
            inside |= np.isin(space.controlled, buses[0]) & (space.side_of(plan.parent.levels) != 0)
        if plan.budget is not None and space.moves(plan.parent.levels) >= plan.budget:
            moved = np.flatnonzero(~inside & (space.side_of(plan.parent.levels) != 0)).tolist()
            for rival in random.sample(moved, min(len(moved), _RIVALS)):
                inside[rival] = True
                buses.append(regions.nearest(int(space.controlled[rival]), _RIVAL_BUSES))
        devices = np.flatnonzero(space.linked(inside))
        return np.unique(np.concatenate([*buses, space.controlled[devices]])), devices

    def subproblem(
        self, plan: Plan, buses: Ints, columns: Ints, devices: Ints
    ) -> tuple[Subproblem, Ints]:
        """Build the subproblem, and list each device's nearest. On a small grid they recur."""
        key = plan.state.x.tobytes() if self._regions.whole else b""
        if key and key in self._subproblems:
            self._subproblems[key][0].model.reset()
            return self._subproblems[key]
        subproblem = Subproblem(self._linearised(plan), self._space, plan.parent, columns, devices)
        distances = self._regions.distances(self._space.controlled[devices], buses)
        np.fill_diagonal(distances, np.inf)
        partners = np.argsort(distances, axis=1, kind="stable")[:, :_PARTNERS]
        if len(self._subproblems) >= _CACHED_SUBPROBLEMS:
            del self._subproblems[next(iter(self._subproblems))]
        self._subproblems[key] = subproblem, partners
        return subproblem, partners

    def _linearised(self, plan: Plan) -> Linearisation:
        """Factorise at the parent's solution, unless the last plan had the same parent."""
        if self._system is None or not np.array_equal(self._system.state.x, plan.state.x):
            pins, penalised = self._space.pins(plan.parent.pattern), not self._regions.whole
            self._system = Linearisation(self._scorer, plan.state, pins, penalised=penalised)
        return self._system


def _blocked_step(
    subproblem: Subproblem, trial: Trial, device: int, step: int, promise_mw: float
) -> Trial | None:
    """Step a device on while that gains, and return a step that falls far short of the promise.

    Curvature alone wears a gain down, so a later step counts only if it loses much.
    """
    levels, least_mw = np.isfinite(subproblem.changes[device]).sum(), promise_mw / 2
    while 0 <= (level := trial.levels[device] + step) < levels:
        after = subproblem.changed(trial, device, level)
        if after is None or trial.merit - after.merit < least_mw:
            return after
        if after.merit >= trial.merit:
            break
        trial, least_mw = after, -promise_mw
    return None
