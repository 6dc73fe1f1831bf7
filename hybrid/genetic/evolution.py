"""The generational loop of the hybrid genetic algorithm."""

from dataclasses import dataclass, field
from random import Random

import numpy as np
from deap import base, tools

from hybrid.encoding.genome import Genome
from hybrid.genetic import operators
from hybrid.genetic.logbook import logbook_line
from hybrid.genetic.parameters import Genetic, numbers_of
from hybrid.grid import Floats, Ints
from hybrid.grid.objective import cost_scale
from hybrid.grid.rules import MIN_GAIN_MW
from hybrid.problem.evaluator import Evaluator
from hybrid.problem.individual import Individual
from hybrid.records.progress import Generation
from hybrid.surrogate.proposer import KICKS, Plan

MAX_OFFSPRING_AT_ONCE = 16  # the most offspring in a generation, however many workers there are
_REPAIRS = 2
_PATIENCE = 24  # fruitless visits to every controlled bus that end the search
_REOPENED_BUSES = 20  # around a gain, on a grid of several regions
_REACH = 0.003  # p.u.; a bus much further from its limit is seldom worth pinning


@dataclass
class State:
    """All that the next generation depends on."""

    random: Random
    population: list[Individual]
    donors: list[Genome]  # further mates, which need not be feasible
    visits: Ints  # for each controlled bus, since the last gain near it
    infeasible: list[Individual]  # infeasible, and worth repairing
    logbook: list[Generation] = field(default_factory=list)


class Evolution:
    def __init__(self, evaluator: Evaluator, state: State, genetic: Genetic) -> None:
        population, self._crossover, self._mutation = numbers_of(genetic)
        # More offspring than two for each region would repeat each other.
        self.offspring = max(
            min(2 * evaluator.space.regions.count, MAX_OFFSPRING_AT_ONCE), population // 3
        )
        self._state = state
        self._evaluator = evaluator
        self._space = space = evaluator.space
        self._toolbox = toolbox = base.Toolbox()
        variation = operators.Variation(space, genetic, state.random)
        toolbox.register("select", variation.select)
        toolbox.register("mate", variation.mate)
        toolbox.register("mutate", variation.mutate)
        toolbox.register("merge", operators.merge, space)
        toolbox.register("evaluate", evaluator.evaluate)
        toolbox.register("survive", tools.selBest, k=population)
        self._hall_of_fame = tools.HallOfFame(1)
        self._hall_of_fame.update(state.population)

    @property
    def stalled(self) -> bool:
        # Under a budget a gain takes a swap of moves, which is found less often.
        patience = _PATIENCE if self._space.rules.max_moves is None else 2 * _PATIENCE
        return bool((self._state.visits >= patience).all())

    def step(self) -> None:
        """Breed, score and select one generation."""
        state, toolbox, fame = self._state, self._toolbox, self._hall_of_fame
        champion, size = fame[0], self.offspring
        matings = [self._repair(individual) for individual in state.infeasible[:size]]
        matings += [self._breed() for _ in range(size - len(matings))]
        scored = toolbox.evaluate([plan for _, plan in matings])
        offspring = [
            child.descended_from(parent)
            for (parent, _), child in zip(matings, scored, strict=True)
            if child
        ]
        fame.update(offspring)
        offspring += self._merge(fame[0], offspring)
        fame.update(offspring)

        state.population = toolbox.survive(state.population + offspring)
        state.infeasible = state.infeasible[size:]
        for child in offspring:
            if child.score.feasible:
                child.origin = None  # or each solution would keep all its ancestors alive
            elif child.repairs < _REPAIRS:
                state.infeasible.append(child)
        self._reopen(champion.genome, fame[0].genome)
        self._log()

    def _breed(self) -> tuple[Individual, Plan]:
        """Pick a parent and a least visited region. From the second visit on, shake it up there."""
        state, random, space = self._state, self._state.random, self._space
        parent = self._toolbox.select(state.population)
        visits = state.visits.min()
        due = state.visits == visits
        (centre,) = random.choices(space.buses[due].tolist(), self._promise(parent)[due].tolist())
        core = space.regions.core(centre)
        state.visits[np.isin(space.buses, core)] += 1

        child, draw = parent.genome, random.random()
        if visits and draw < self._crossover:
            mates = [other.genome for other in state.population if other is not parent]
            donor = random.choice([*mates, *state.donors] or [child])
            child = self._toolbox.mate(child, donor, core)
        # One draw serves both, so that they coincide only where their shares add up to more than 1.
        if visits and (draw - self._crossover) % 1 < self._mutation:
            child = self._toolbox.mutate(child, core)
        return parent, self._plan(parent, child, centre, KICKS)

    def _promise(self, parent: Individual) -> Floats:
        """Guess from the multipliers what one step could gain at each controlled bus, in MW."""
        space, layout, solution = self._space, self._evaluator.scorer.layout, parent.solution
        pull = solution.bound_multipliers[layout.settings]
        levels = parent.genome.levels
        stepped = (levels + np.sign(pull).astype(int)).clip(0, space.counts - 1)
        gain = pull * (space.settings(stepped) - space.settings(levels))
        if space.rules.rule:
            buses, sides = space.study.network.buses, space.side_of(stepped)
            limit = np.where(sides > 0, buses.vmax[space.controlled], buses.vmin[space.controlled])
            gap = abs(sides * (solution.x[layout.vm[space.controlled]] - limit)) - space.rules.band
            gain *= np.exp(-gap.clip(min=0) / _REACH)
        return np.asarray(np.bincount(space.group, gain) + MIN_GAIN_MW, dtype=float)

    def _repair(self, individual: Individual) -> tuple[Individual, Plan]:
        """Search around the limit or pin that the individual misses by most."""
        pins = self._space.pins(individual.genome.pattern)
        centre = self._evaluator.scorer.worst_bus(individual.solution.x, pins)
        return individual, self._plan(individual, individual.genome, centre, kicks=0)

    def _plan(self, parent: Individual, child: Genome, centre: int, kicks: float) -> Plan:
        seed, budget = self._state.random.getrandbits(63), self._space.rules.max_moves
        return Plan(parent.genome, parent.solution, child, centre, budget, kicks, seed)

    def _merge(self, best: Individual, offspring: list[Individual]) -> list[Individual]:
        """Cross the best with all that gained elsewhere, and with the better half of those."""
        gainers = [child for child in offspring if child is not best and child.gain > 0]
        gainers.sort(key=lambda child: -child.gain)
        choices = gainers, gainers[: (len(gainers) + 1) // 2]
        merged = self._toolbox.evaluate([self._toolbox.merge(best, some) for some in choices])
        return [child.descended_from(best) for child in merged if child]

    def _reopen(self, before: Genome, after: Genome) -> None:
        """Count the visits afresh around each device that a better genome has changed."""
        space = self._space
        for bus in np.unique(space.controlled[before.levels != after.levels]).tolist():
            near = space.regions.core(bus)[: None if space.regions.whole else _REOPENED_BUSES]
            self._state.visits[np.isin(space.buses, near)] = 0

    def _log(self) -> None:
        state, scale = self._state, cost_scale(self._space.rules.objective)
        objectives = [one.score.cost / scale for one in state.population if one.score.feasible]
        state.logbook.append(logbook_line(self._evaluator.incumbent, objectives))
