"""Score the proposals of many regions with one NLP, and keep those that it bears out.

Changes that are far apart barely interact. So the NLP's outcome can be shared out among them, and
one that disappoints is undone without a solve of its own. Its region is searched again in the next
generation, beside the changes that were kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from random import Random

import numpy as np

from hybrid.grid import Floats, Ints
from hybrid.options.rules import MIN_GAIN_MW
from hybrid.search.encoding.genome import Space
from hybrid.search.problem.evaluator import Evaluator
from hybrid.search.problem.individual import Individual
from hybrid.search.problem.trust import TrustRegion
from hybrid.search.surrogate.proposer import Plan, Proposal
from hybrid.solvers.bridge import Bridge
from hybrid.solvers.ipopt import FarIterate, Iterate

_CORRECTIONS = 3  # further NLPs for one set of proposals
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
    evaluator: Evaluator, parent: Individual, plans: Sequence[Plan], trust: TrustRegion
) -> list[Individual]:
    """Carry out plans on one parent, and return the individuals that were scored on the way."""
    changes = _proposed(evaluator, parent, plans)
    while (child := _scored(evaluator, parent, changes)) is None:
        if not (changes := changes[: len(changes) // 2]):
            return []
    scored = [child]
    for attempt in range(_CORRECTIONS):
        violations, gains = _effects(evaluator, parent, child, changes)
        if not attempt:
            for change, violation, gain in zip(changes, violations, gains, strict=True):
                trust.judge(change.levels, violation, gain)
        # The price of a broken limit passes gains between the changes near it, so they wait.
        bad = violations > 0 if (violations > 0).any() else (violations == 0) & (gains <= 0)
        if child.score.feasible and -gains[bad].sum() < _MINOR * (parent.merit - child.merit):
            break
        undone = [-change for change in compress(changes, bad)]
        changes = list(compress(changes, ~bad))
        if not changes or (child := _scored(evaluator, child, undone)) is None:
            break
        scored.append(child)
    return scored


def repaired(
    evaluator: Evaluator, one: Individual, random: Random, trust: TrustRegion
) -> Individual | None:
    """Search around every limit or pin that an individual misses, and score the outcome."""
    missed = _violations_by_bus(evaluator, one)
    centres = np.argsort(-missed, kind="stable")[: np.count_nonzero(missed)]
    genome, state, budget = one.genome, one.solution, evaluator.space.rules.max_moves
    plans = [
        Plan(genome, state, genome, core, budget, 0, random.getrandbits(63), trust.radius(core))
        for core in evaluator.space.regions.cover(centres, least=1)
    ]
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
    evaluator: Evaluator, parent: Individual, child: Individual, changes: list[_Change]
) -> tuple[Floats, Floats]:
    """Return the violation that each change has added, and the merit that it has gained."""
    scorer, count, owners = evaluator.scorer, len(changes), _owners(evaluator.space, changes)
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


def _violations_by_bus(evaluator: Evaluator, one: Individual) -> Floats:
    return evaluator.scorer.violations(one.solution.x, evaluator.space.pins(one.genome.pattern))
