"""The first population, read off the structure of the problem."""

from random import Random

import numpy as np

from hybrid.search.encoding.genome import Genome, Space
from hybrid.search.genetic.diving import dive
from hybrid.search.genetic.evolution import State
from hybrid.search.problem.evaluator import Evaluator
from hybrid.search.problem.individual import Individual
from hybrid.search.problem.trust import FAR_OFF, TrustRegion
from hybrid.search.surrogate.proposer import KICKS, Plan
from hybrid.solvers.ipopt import Iterate
from hybrid.solvers.scorer import Score

_NEAR_LIMIT = 0.01  # p.u.
_DIVES = 8  # on a small grid where the surrogate is far off
_ROUGH_ITERATIONS = 200


def first_population(
    evaluator: Evaluator,
    known: list[Individual | None],
    relaxation: Score,
    random: Random,
    short: bool,
) -> State:
    """Add the genome nearest to the continuous relaxation, and keep its like for crossover.

    A `short` search has no time to dive.
    """
    space, population, donors = evaluator.space, list(known), []
    trust = TrustRegion(space)
    if relaxed := relaxation.state:
        donors = _donors(evaluator, relaxed)
        improved = _improved_rounding(evaluator, donors[0], relaxed, random)
        population.append(improved)
        if improved and improved.score.violation > FAR_OFF:
            trust.radii[:] = 1
            population.append(_improved_rounding(evaluator, donors[0], relaxed, random, radius=1))
            for _ in range(_DIVES if may_dive(space) and not short else 0):
                if (dived := _dived(evaluator, relaxed, random)) and dived.score.feasible:
                    population.append(dived)
        # Without the rule, plain rounding is the baseline that the search must never fall behind.
        if not (space.rules.rule and improved and improved.score.feasible):
            population.append(evaluator.score_rounded(relaxed))
    return _state(space, population, donors, trust, random)


def dived_population(
    evaluator: Evaluator, known: list[Individual | None], random: Random
) -> State | None:
    """Add the end of a dive from a rough relaxation, which is far quicker than the exact one."""
    scorer, space, held = evaluator.scorer, evaluator.space, known[0]
    start = held.solution.x if held else None
    if not (rough := scorer.approach(*scorer.setting_range, start, _ROUGH_ITERATIONS)):
        return None
    if not (dived := _dived(evaluator, rough, random)):
        return None
    trust = TrustRegion(space)
    trust.radii[:] = 1  # so near the relaxation, a longer step is mostly the surrogate's error
    return _state(space, [*known, dived], _donors(evaluator, rough), trust, random)


def may_dive(space: Space) -> bool:
    """Tell whether every device may move, whatever the others and the voltages do."""
    return not (space.rules.rule or space.counts_actions) and space.rules.max_moves is None


def _dived(evaluator: Evaluator, relaxed: Iterate, random: Random) -> Individual | None:
    return evaluator.score_rounded(dive(evaluator.scorer, evaluator.space, relaxed, random))


def _donors(evaluator: Evaluator, relaxed: Iterate) -> list[Genome]:
    point = evaluator.scorer.layout.point(relaxed.x)
    return [evaluator.space.rounded(point), evaluator.space.rounded(point, _NEAR_LIMIT)]


def _state(
    space: Space,
    population: list[Individual | None],
    donors: list[Genome],
    trust: TrustRegion,
    random: Random,
) -> State:
    scored = list(filter(None, population))
    infeasible = [individual for individual in scored if not individual.score.feasible]
    visits = np.zeros(1 if space.counts_actions else len(space.buses), dtype=np.int64)
    return State(random, scored, donors, visits, infeasible, trust.radii)


def _improved_rounding(
    evaluator: Evaluator, rounded: Genome, relaxed: Iterate, random: Random, radius: float = np.inf
) -> Individual | None:
    """Where one surrogate covers the grid, build it at the relaxation and improve on rounding."""
    space = evaluator.space
    if not (space.regions.whole and space.size):
        return None
    unpinned = Genome(space.rest, np.zeros_like(rounded.pattern))
    budget, seed = space.rules.max_moves, random.getrandbits(63)
    kicks = KICKS if evaluator.incumbent.best else 0  # or they would put the first point off
    return evaluator.evaluate(
        [Plan(unpinned, relaxed, rounded, space.buses, budget, kicks, seed, radius)]
    )[0]
