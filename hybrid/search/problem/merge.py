"""Score the proposals of many regions with one NLP, and keep those that it bears out.

Changes that are far apart barely interact. So the NLP's outcome can be shared out among them, and
one that disappoints is repaired or undone without a solve of its own.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from random import Random

import numpy as np

from hybrid.grid import Flags, Floats, Ints
from hybrid.options.rules import MIN_GAIN_MW
from hybrid.search.encoding.genome import Space
from hybrid.search.problem.evaluator import Evaluator
from hybrid.search.problem.individual import Individual
from hybrid.search.problem.trust import TrustRegion
from hybrid.search.surrogate.proposer import Plan, Proposal
from hybrid.solvers.bridge import Bridge
from hybrid.solvers.ipopt import FarIterate, Iterate

_CORRECTIONS = 3  # further NLPs for one set of proposals; the last undoes what still fails
_MINOR = 0.1  # of the whole gain; a smaller loss is left for the next generation to undo
_NEAR = 1e-3  # p.u.; where the steps together break a limit by more, the active set will change


@dataclass(frozen=True, eq=False)
class _Change:
    """A proposal as a difference from its parent, so that several can be added up."""

    levels: Ints
    step: Floats  # of the whole iterate, as one vector

    @classmethod
    def of(cls, parent: Individual, proposal: Proposal) -> "_Change":
        assert isinstance(proposal.start, Iterate)  # the surrogate's prediction
        step = proposal.start.joined - parent.solution.joined
        return cls(proposal.genome.levels - parent.genome.levels, step)

    def __add__(self, other: "_Change") -> "_Change":
        return _Change(self.levels + other.levels, self.step + other.step)

    def __neg__(self) -> "_Change":
        return _Change(-self.levels, -self.step)


def merged(
    evaluator: Evaluator,
    parent: Individual,
    plans: Sequence[Plan],
    random: Random,
    trust: TrustRegion,
) -> list[Individual]:
    """Carry out plans on one parent, and return the individuals that were scored on the way."""
    changes = _proposed(evaluator, parent, plans)
    while (child := _scored(evaluator, parent, changes)) is None:
        if not (changes := changes[: len(changes) // 2]):
            return []
    scored = [child]
    for attempt in range(_CORRECTIONS):
        owners = _owners(evaluator.space, changes)
        violations, gains = _effects(evaluator, parent, child, changes, owners)
        repairs = {}
        if not attempt:
            for change, violation, gain in zip(changes, violations, gains, strict=True):
                trust.judge(change.levels, violation, gain)
            repairs = _repairs(evaluator, child, owners, violations, random, trust)
        for i in np.flatnonzero(violations > 0).tolist():
            if i not in repairs and attempt < _CORRECTIONS - 1:
                repairs[i] = _partly_undone(evaluator, child, changes[i], owners == i)
        good = (violations < 0) | ((violations == 0) & (gains > 0))
        if child.score.feasible and -gains[~good].sum() < _MINOR * (parent.merit - child.merit):
            break
        corrections = [repairs.get(i) or -changes[i] for i in np.flatnonzero(~good).tolist()]
        changes = [
            change + repairs[i] if i in repairs else change
            for i, change in enumerate(changes)
            if good[i] or i in repairs
        ]
        changes = [change for change in changes if change.levels.any()]
        if not changes or (child := _scored(evaluator, child, corrections)) is None:
            break
        scored.append(child)
    return scored


def repaired(
    evaluator: Evaluator, one: Individual, random: Random, trust: TrustRegion
) -> Individual | None:
    """Search around every limit or pin that an individual misses, and score the outcome."""
    missed = _violations_by_bus(evaluator, one)
    centres = np.argsort(-missed, kind="stable")[: np.count_nonzero(missed)]
    cores = evaluator.space.regions.cover(centres, least=1)
    plans = [_repair_plan(evaluator.space, one, core, random, trust) for core in cores]
    return _scored(evaluator, one, _proposed(evaluator, one, plans))


def _proposed(evaluator: Evaluator, parent: Individual, plans: Sequence[Plan]) -> list[_Change]:
    """Return the changes from the most promising, less those that clash with a better one."""
    space, levels = evaluator.space, parent.genome.levels
    taken, changes = np.zeros(len(space.buses), dtype=bool), []
    for proposal in sorted(filter(None, evaluator.propose(plans)), key=lambda one: -one.gain):
        change = _Change.of(parent, proposal)
        groups, after = space.group[change.levels != 0], levels + change.levels
        affordable = space.fits_budget(after) or space.moves(after) <= space.moves(levels)
        if groups.size and affordable and not taken[groups].any():
            levels, taken[groups] = after, True
            changes.append(change)
    return changes


def _scored(evaluator: Evaluator, base: Individual, changes: list[_Change]) -> Individual | None:
    """Apply the changes together. Their predicted steps add up to a start for Ipopt."""
    if not changes:
        return None
    space, scorer, total = evaluator.space, evaluator.scorer, sum(changes[1:], changes[0])
    genome, start = space.genome(base.genome.levels + total.levels), base.solution.plus(total.step)
    if scorer.violations(start.x, space.pins(genome.pattern)).max() > _NEAR:
        start = FarIterate.of(start)
    # What the steps overshoot together, the generators can take back.
    lower, upper, before = scorer.program.lower, scorer.program.upper, base.solution.x
    start.x[:] = start.x.clip(np.minimum(lower, before), np.maximum(upper, before))
    return evaluator.evaluate([Proposal(genome, start)])[0]


def _owners(space: Space, changes: list[_Change]) -> Ints:
    """Return, for each bus, the change that is nearest to it, or their number if none is."""
    owners = np.full(len(space.study.network.buses) + 1, len(changes))  # the last is for bus -1
    for number, change in enumerate(changes):
        owners[space.controlled[change.levels != 0]] = number
    sources = np.flatnonzero(owners < len(changes))
    return owners[space.regions.nearest_of(sources)] if sources.size else owners[:-1]


def _effects(
    evaluator: Evaluator,
    parent: Individual,
    child: Individual,
    changes: list[_Change],
    owners: Ints,
) -> tuple[Floats, Floats]:
    """Return the violation that each change has added, and the merit that it has gained."""
    scorer, count = evaluator.scorer, len(changes)
    added = _violations_by_bus(evaluator, child) - _violations_by_bus(evaluator, parent)
    costs = cost_change(scorer.bridge, parent.solution, child.solution)
    moves = [evaluator.space.moves(parent.genome.levels + one.levels) for one in changes]
    charges = MIN_GAIN_MW * (np.array(moves) - parent.moves)
    gains = -np.bincount(owners[scorer.layout.place], costs, count + 1)[:count] - charges
    return np.bincount(owners, added, count + 1)[:count].astype(float), gains


def cost_change(bridge: Bridge, before: Iterate, after: Iterate) -> Floats:
    """Split the change of cost between two solutions over the variables, each at its bus.

    Both meet the equations, so it is the change of the Lagrangian, whose gradient is small
    away from what has moved. Simpson's rule integrates it.
    """
    multipliers = (before.row_multipliers + after.row_multipliers) / 2
    first, middle, last = (
        bridge.lagrangian_gradient(x, multipliers)
        for x in (before.x, (before.x + after.x) / 2, after.x)
    )
    return (first + 4 * middle + last) / 6 * (after.x - before.x)


def _repairs(
    evaluator: Evaluator,
    child: Individual,
    owners: Ints,
    violations: Floats,
    random: Random,
    trust: TrustRegion,
) -> dict[int, _Change]:
    """Search again, at the true solution, around the worst violation of each change."""
    space, missed = evaluator.space, _violations_by_bus(evaluator, child)
    numbers, plans = np.flatnonzero(violations > 0).tolist(), []
    for number in numbers:
        own = owners == number
        core = space.regions.core(int((missed * own).argmax()), taken=~own)
        plans.append(_repair_plan(space, child, core, random, trust))
    repairs: Iterable[tuple[int, _Change]] = (
        (number, _Change.of(child, proposal))
        for number, proposal in zip(numbers, evaluator.propose(plans), strict=True)
        if proposal
    )
    # Ties and swaps under a budget can reach into another change's devices.
    return {
        number: repair
        for number, repair in repairs
        if (owners[space.controlled[repair.levels != 0]] == number).all()
    }


def _partly_undone(evaluator: Evaluator, child: Individual, change: _Change, own: Flags) -> _Change:
    """Take back what a change did at the bus that is nearest to its worst violation."""
    space = evaluator.space
    worst = (_violations_by_bus(evaluator, child) * own).argmax()
    bus = space.regions.nearest_of(np.unique(space.controlled[change.levels != 0]))[worst]
    undone = change.levels * space.linked(space.controlled == bus)
    return -change if (undone == change.levels).all() else _Change(-undone, 0 * change.step)


def _repair_plan(
    space: Space, one: Individual, core: Ints, random: Random, trust: TrustRegion
) -> Plan:
    seed, budget = random.getrandbits(63), space.rules.max_moves
    return Plan(one.genome, one.solution, one.genome, core, budget, 0, seed, trust.radius(core))


def _violations_by_bus(evaluator: Evaluator, one: Individual) -> Floats:
    return evaluator.scorer.violations(one.solution.x, evaluator.space.pins(one.genome.pattern))
