"""The first population, read off the structure of the problem."""

from contextlib import suppress
from random import Random

import numpy as np

from hybrid.clock import OutOfTimeError
from hybrid.encoding.genome import Genome
from hybrid.genetic.evolution import State
from hybrid.problem.evaluator import Evaluator
from hybrid.problem.individual import Individual
from hybrid.solvers.ipopt import Iterate
from hybrid.solvers.scorer import FAILED
from hybrid.surrogate.proposer import KICKS, Plan, Proposal

_NEAR_LIMIT = 0.01  # p.u.
_SHARE_FOR_EVOLUTION = 0.8  # of the time left, which an optional relaxation must not touch


def first_population(evaluator: Evaluator, known: list[Individual | None], random: Random) -> State:
    """Add the genome nearest to the continuous relaxation, and keep its like for crossover."""
    space, scorer = evaluator.space, evaluator.scorer
    population, donors, relaxed = list(known), [], FAILED
    held = known[0]
    # On a large grid, rounding under the rule pins more buses than can be held at once.
    optional = bool(evaluator.incumbent.best) and space.rules.rule and not space.regions.whole
    with suppress(OutOfTimeError), scorer.clock.reserving(_SHARE_FOR_EVOLUTION * optional):
        relaxed = scorer.relaxed(held.solution.x if held else None)
    scorer.clock.check()
    if relaxed.state:
        evaluator.incumbent.relaxed = scorer.reference(relaxed)
        point = scorer.layout.point(relaxed.state.x)
        donors = [space.rounded(point), space.rounded(point, _NEAR_LIMIT)]
        if not optional:
            population += _score_rounded(evaluator, donors[0], relaxed.state, random)
    scored = list(filter(None, population))
    infeasible = [individual for individual in scored if not individual.score.feasible]
    return State(random, scored, donors, np.zeros(len(space.buses), dtype=np.int64), infeasible)


def _score_rounded(
    evaluator: Evaluator, rounded: Genome, relaxed: Iterate, random: Random
) -> list[Individual | None]:
    """Where one surrogate covers the grid, build it at the relaxation and improve on rounding."""
    space = evaluator.space
    if space.regions.whole and space.size:
        unpinned = Genome(space.rest, np.zeros_like(rounded.pattern))
        centre, budget, seed = int(space.buses[0]), space.rules.max_moves, random.getrandbits(63)
        plan = Plan(unpinned, relaxed, rounded, centre, budget, KICKS, seed)
        (improved,) = evaluator.evaluate([plan])
        if improved and improved.score.feasible:
            return [improved]
    return evaluator.evaluate(
        [Proposal(space.trim(rounded, space.shares_moved(rounded.levels)), relaxed.x)]
    )
