"""Local search from one solved point: the surrogate proposes, and Ipopt decides."""

from random import Random

import numpy as np

from hybrid.problem.archive import Archive
from hybrid.problem.evaluator import Evaluator
from hybrid.problem.individual import Individual
from hybrid.surrogate.proposer import KICKS, Plan

_MAX_PASSES = 6


def improved(evaluator: Evaluator, archive: Archive, best: Individual) -> Individual:
    """Pass over the grid's regions for as long as that gains. One start gives one outcome."""
    space, random = evaluator.space, Random(best.genome.key)
    for _ in range(_MAX_PASSES):
        before, due = best, space.buses
        while due.size:
            centre = int(due[0])
            due = due[~np.isin(due, space.regions.core(centre))]
            child, seed = space.repair(best.genome), random.getrandbits(63)
            plan = Plan(
                best.genome, best.solution, child, centre, space.rules.max_moves, KICKS, seed
            )
            proposal = evaluator.jobs.propose(plan)
            if proposal and (found := archive.individual(proposal.genome, proposal)):
                best = max(best, found, key=lambda one: one.fitness)
        if best is before:
            break
    return best
