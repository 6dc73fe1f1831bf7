"""Searches that know nothing of the problem's structure, to measure the hybrid against."""

from random import Random
from typing import NoReturn

import numpy as np
from deap import tools

from hybrid.encoding.genome import Genome, Space
from hybrid.genetic.operators import cross, mutate, tournament
from hybrid.grid import Ints
from hybrid.problem.evaluator import Evaluator
from hybrid.problem.individual import Individual
from hybrid.surrogate.proposer import Proposal

_POPULATION = 20


def random_search(evaluator: Evaluator, random: Random) -> NoReturn:
    """Score independent random genomes until the clock expires."""
    while True:
        _score(evaluator, _random_genomes(evaluator.space, random), random)


def blind_search(evaluator: Evaluator, random: Random) -> NoReturn:
    """Evolve random genomes by uniform crossover and random mutation until the clock expires."""
    space = evaluator.space
    population: list[Individual] = []
    while not population:
        population = _score(evaluator, _random_genomes(space, random), random)
    while True:
        children = []
        for _ in range(_POPULATION):
            mother, father = (tournament(population, 2, random).genome for _ in range(2))
            child = cross(space, mother, father, _some_buses(space, 0.5, random))
            buses = _some_buses(space, 1 / max(len(space.buses), 1), random)
            children.append(mutate(space, child, buses, random))
        offspring = _score(evaluator, children, random, population[0])
        population = tools.selBest(population + offspring, _POPULATION)


def _some_buses(space: Space, share: float, random: Random) -> Ints:
    return np.array([bus for bus in space.buses if random.random() < share], dtype=np.int64)


def _random_genomes(space: Space, random: Random) -> list[Genome]:
    """Draw the share of changed buses too: with all of them changed, few genomes are feasible."""
    held = space.genome(space.rest)
    shares = [random.random() for _ in range(_POPULATION)]
    return [mutate(space, held, _some_buses(space, share, random), random) for share in shares]


def _score(
    evaluator: Evaluator, genomes: list[Genome], random: Random, near: Individual | None = None
) -> list[Individual]:
    evaluator.scorer.clock.check()
    start = near.score.state if near else None
    proposals = [Proposal(evaluator.space.trim(genome, random), start) for genome in genomes]
    return list(filter(None, evaluator.evaluate(proposals)))
