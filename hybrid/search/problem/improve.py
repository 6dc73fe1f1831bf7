"""Local search from one solved point: the surrogate proposes, and Ipopt decides."""

from dataclasses import replace
from random import Random

from hybrid.search.problem.archive import Archive
from hybrid.search.problem.evaluator import Evaluator
from hybrid.search.problem.individual import Individual
from hybrid.search.problem.merge import merged
from hybrid.search.problem.trust import TrustRegion
from hybrid.search.surrogate.proposer import KICKS, Plan

_MAX_PASSES = 8


def improved(evaluator: Evaluator, archive: Archive, best: Individual) -> Individual:
    """Pass over the grid's regions for as long as that gains."""
    space, random = evaluator.space, Random(best.genome.key)
    if space.counts_actions:
        return _with_better_actions(evaluator, archive, best, random)
    best = _better(best, [archive.individual(space.legalised(best.genome.levels))])
    trust, budget = TrustRegion(space), space.rules.max_moves
    for _ in range(_MAX_PASSES if space.size else 0):
        before, radii, genome = best, trust.radii.copy(), best.genome
        plans = [
            Plan(
                genome,
                best.solution,
                genome,
                core,
                budget,
                KICKS,
                random.getrandbits(63),
                trust.radius(core),
            )
            for core in space.regions.cover(space.buses, least=1)
        ]
        if not space.regions.whole:
            best = _better(best, [*merged(evaluator, best, plans, trust)])
        elif (proposal := evaluator.jobs.propose(plans[0])) and (
            child := archive.individual(proposal.genome, proposal)
        ):
            trust.update(best, child)
            best = _better(best, [child])
        if best is before and (trust.radii == radii).all():
            break
    return best


def _with_better_actions(
    evaluator: Evaluator, archive: Archive, best: Individual, random: Random
) -> Individual:
    for _ in range(_MAX_PASSES):
        plan = evaluator.plan_actions(best, best.genome, evaluator.space.rules.max_actions, random)
        # Unlike a search, a caller may well be sent to a genome that is known.
        proposal = evaluator.jobs.propose(replace(plan, known=frozenset()))
        child = archive.individual(proposal.genome, proposal) if proposal else None
        before, best = best, _better(best, [child])
        if best is before:
            break
    return best


def _better(best: Individual, others: list[Individual | None]) -> Individual:
    return max([best, *filter(None, others)], key=lambda one: one.fitness)
