"""Selection, crossover and blind mutation. What they return obeys the rule."""

from collections.abc import Sequence
from random import Random

import numpy as np
from deap import tools

from hybrid.encoding.genome import Genome, Space
from hybrid.grid import Ints
from hybrid.problem.individual import Individual
from hybrid.solvers.ipopt import Iterate
from hybrid.surrogate.proposer import Proposal


def tournament(population: list[Individual], size: int, random: Random) -> Individual:
    """Select the best of a sample. DEAP's tournament would draw on the user's global generator."""
    winner: Individual = tools.selBest(random.sample(population, min(size, len(population))), 1)[0]
    return winner


def cross(space: Space, parent: Genome, donor: Genome, buses: Ints) -> Genome:
    """Take the donor's settings and pattern at these buses, and the parent's elsewhere."""
    taken = np.isin(space.buses, buses)
    levels = np.where(taken[space.group], donor.levels, parent.levels)
    return space.repair(Genome(levels, np.where(taken, donor.pattern, parent.pattern)))


def mutate(space: Space, genome: Genome, buses: Ints, random: Random) -> Genome:
    """Draw a new state for each of these buses, and settings that the state allows."""
    levels, pattern = genome.levels.copy(), genome.pattern.copy()
    groups = np.flatnonzero(np.isin(space.buses, buses))
    pattern[groups] = [random.choice((-1, 0, 1)) for _ in groups]
    allowed = space.allowed(pattern)
    for device in np.flatnonzero(np.isin(space.group, groups) & allowed.any(axis=1)):
        levels[device] = random.choice(np.flatnonzero(allowed[device]).tolist())
    return space.repair(Genome(levels, pattern))


def merge(space: Space, base: Individual, others: Sequence[Individual]) -> Proposal | None:
    """Repeat on `base` what each of the others changed in its own origin, unless they overlap.

    The changes of the solutions are added up too, which gives Ipopt a close start.
    """
    levels, start = base.genome.levels, base.solution
    for other in others:
        if (origin := other.origin) is None:
            continue
        touched = space.group[other.genome.levels != origin.genome.levels]
        changed = np.isin(space.group, touched)
        merged = np.where(changed, other.genome.levels, levels)
        if (levels != origin.genome.levels)[changed].any() or not space.fits_budget(merged):
            continue
        levels, before, after = merged, origin.solution, other.solution
        start = Iterate(
            start.x + after.x - before.x,
            start.row_multipliers + after.row_multipliers - before.row_multipliers,
            start.bound_multipliers + after.bound_multipliers - before.bound_multipliers,
        )
    return None if start is base.solution else Proposal(space.genome(levels), start)
