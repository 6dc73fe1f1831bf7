"""The generational loop of the hybrid genetic algorithm."""

from dataclasses import dataclass, field
from itertools import islice
from random import Random

import numpy as np
from deap import tools

from hybrid.grid import Floats, Ints
from hybrid.options.rules import MIN_GAIN_MW
from hybrid.outcome.records.progress import Generation
from hybrid.search.encoding.genome import Genome
from hybrid.search.genetic.logbook import logbook_line
from hybrid.search.genetic.operators import Variation
from hybrid.search.genetic.parameters import Genetic, numbers_of
from hybrid.search.problem.evaluator import Evaluator
from hybrid.search.problem.individual import Individual
from hybrid.search.problem.merge import merged, repaired
from hybrid.search.problem.trust import TrustRegion
from hybrid.search.surrogate.promise import promising_steps
from hybrid.search.surrogate.proposer import FIRST_KICKS, KICKS, Plan

_REPAIRS = 2  # of one infeasible individual, on a small grid
_PATIENCE = 24  # fruitless visits to every controlled bus that end the search
_REGIONAL_EFFORT = 2  # a region's surrogate is dear, so a visit searches up to this much longer
_MOST_OVERREACH = 2  # trust radii; so far beyond its own a region's last fruitless visit looks
_MOST_REGIONS = 128  # of one generation, whose gains are lost if the time runs out within it
_REOPENED_BUSES = 20  # around a gain, on a grid of several regions


@dataclass
class State:
    """All that the next generation depends on."""

    random: Random
    population: list[Individual]
    donors: list[Genome]  # further mates, which need not be feasible
    visits: Ints  # for each controlled bus, since the last gain near it
    infeasible: list[Individual]  # and worth repairing
    radii: Floats | None = None  # the trust region at each controlled bus, in steps
    logbook: list[Generation] = field(default_factory=list)


class Evolution:
    def __init__(self, evaluator: Evaluator, state: State, genetic: Genetic) -> None:
        self._size, self._crossover, self._mutation = numbers_of(genetic)
        self._state = state
        self._evaluator = evaluator
        self._space = evaluator.space
        self._trust = TrustRegion(evaluator.space, state.radii)
        state.radii = self._trust.radii
        self._variation = Variation(evaluator.space, genetic, state.random)

    @property
    def stalled(self) -> bool:
        return bool((self._state.visits >= self._patience).all())

    @property
    def _patience(self) -> int:
        # Under a budget a gain takes a swap of moves, which is found less often.
        return _PATIENCE if self._space.rules.max_moves is None else 2 * _PATIENCE

    def step(self) -> None:
        """Breed, score and select one generation."""
        state = self._state
        state.population = tools.selBest(state.population + self._breed(), self._size)
        scale = self._space.study.cost_scale
        objectives = [one.score.cost / scale for one in state.population if one.score.feasible]
        state.logbook.append(logbook_line(self._evaluator.incumbent, objectives))

    def _breed(self) -> list[Individual]:
        population = self._state.population
        offspring = self._breed_whole() if self._space.regions.whole else self._breed_by_regions()
        (before,), (after,) = (
            tools.selBest(all_, 1) for all_ in (population, population + offspring)
        )
        self._reopen(before.genome, after.genome)
        return offspring

    def _breed_whole(self) -> list[Individual]:
        """On a small grid an NLP is cheap, so each offspring gets its own."""
        state, space, count = self._state, self._space, max(self._size // 3, 2)
        parents, state.infeasible = state.infeasible[:count], state.infeasible[count:]
        plans = [self._plan(one, one.genome, space.buses, kicks=0) for one in parents]
        while len(plans) < count:
            parents.append(parent := self._variation.select(state.population))
            (centre,) = state.random.choices(space.buses.tolist(), self._promise(parent).tolist())
            core = space.regions.core(centre)
            varied = self._varied(parent, core) if state.visits.any() else parent.genome
            plans.append(self._plan(parent, varied, core, KICKS))
            state.visits += 1
        scored = self._evaluator.evaluate(plans)
        for parent, child in zip(parents, scored, strict=True):
            if child:
                self._trust.update(parent, child)
            if child and not child.score.feasible:
                child.repairs = 0 if parent.score.feasible else parent.repairs + 1
                if child.repairs < _REPAIRS:
                    state.infeasible.append(child)
        return list(filter(None, scored))

    def _breed_by_regions(self) -> list[Individual]:
        """Vary one parent in many regions, from the least visited, and merge the outcomes."""
        state, space, random = self._state, self._space, self._state.random
        # A repair costs NLPs and raises the cost, so it must have room below the best.
        merits = [one.merit for one in state.population if one.score.feasible]
        hopeful = [one for one in state.infeasible if one.merit < min(merits, default=np.inf)]
        state.infeasible = sorted(hopeful, key=lambda one: one.score.violation)
        if state.infeasible:
            return self._repair(state.infeasible.pop(0))
        parent = self._variation.select(state.population)
        luck = np.array([random.expovariate(1) for _ in space.buses]) / self._promise(parent)
        order = np.lexsort((luck, state.visits))
        visits = dict(zip(space.buses.tolist(), state.visits.tolist(), strict=True))
        due = space.buses[order[state.visits[order] < self._patience]]
        plans: list[Plan] = []
        for part in islice(space.regions.cover(due), _MOST_REGIONS):
            before = visits[part[0]]
            # After a fruitless visit gains seldom clash, so regions overlap and part fewer devices.
            core = space.regions.core(part[0]) if before else part
            child = self._varied(parent, core) if before else parent.genome
            kicks = min(FIRST_KICKS * (1 + before / _REGIONAL_EFFORT), _REGIONAL_EFFORT * KICKS)
            # A trust region grows only by gains, so it could hide one that takes longer steps.
            reach = 1 + _MOST_OVERREACH * before / self._patience
            plans.append(self._plan(parent, child, core, kicks, reach))
            state.visits[np.isin(space.buses, core)] += _REGIONAL_EFFORT
        return merged(self._evaluator, parent, plans, self._trust)

    def _repair(self, one: Individual) -> list[Individual]:
        child = repaired(self._evaluator, one, self._state.random, self._trust)
        if child and 0 < child.score.violation < one.score.violation / 2:
            self._state.infeasible.append(child)
        return [child] if child else []

    def _varied(self, parent: Individual, core: Ints) -> Genome:
        """Cross and mutate a parent within a region."""
        state, child = self._state, parent.genome
        # One draw serves both, so that they coincide only where their shares add up to more than 1.
        draw = state.random.random()
        if draw < self._crossover:
            mates = [other.genome for other in state.population if other is not parent]
            donor = state.random.choice([*mates, *state.donors] or [child])
            child = self._variation.mate(child, donor, core)
        if (draw - self._crossover) % 1 < self._mutation:
            child = self._variation.mutate(child, core)
        return child

    def _promise(self, parent: Individual) -> Floats:
        """Guess from the multipliers what one step could gain at each controlled bus, in MW."""
        space, layout = self._space, self._evaluator.scorer.layout
        _, gain = promising_steps(space, layout, parent.genome.levels, parent.solution)
        return np.asarray(np.bincount(space.group, gain) + MIN_GAIN_MW, dtype=float)

    def _plan(
        self, parent: Individual, child: Genome, core: Ints, kicks: float, reach: float = 1.0
    ) -> Plan:
        seed, budget = self._state.random.getrandbits(63), self._space.rules.max_moves
        radius = reach * self._trust.radius(core)
        return Plan(parent.genome, parent.solution, child, core, budget, kicks, seed, radius)

    def _reopen(self, before: Genome, after: Genome) -> None:
        """Count the visits afresh around each device that a better genome has changed."""
        space = self._space
        changed = np.unique(space.controlled[before.levels != after.levels]).tolist()
        if changed and space.regions.whole:
            self._state.visits[:] = 0
        elif changed:
            near = np.concatenate([space.regions.nearest(bus, _REOPENED_BUSES) for bus in changed])
            self._state.visits[np.isin(space.buses, near)] = 0
