"""One whole run of the genetic algorithm: set up, seed, evolve, checkpoint."""

import math
from pathlib import Path
from random import Random

from hybrid.clock import OutOfTimeError
from hybrid.errors import InputError
from hybrid.genetic.checkpoint import Checkpoint, write_checkpoint
from hybrid.genetic.evolution import Evolution, State
from hybrid.genetic.parameters import Genetic
from hybrid.genetic.seeding import first_population
from hybrid.grid import Point
from hybrid.problem.evaluator import Evaluator
from hybrid.problem.individual import Individual

MAX_OFFSPRING = 480  # without a time limit

_CHECKPOINT_SECONDS = 1.0
_SHARE_FOR_DIAGNOSIS = 0.25  # of the time, while nothing feasible is known


class Search:
    """`run` raises OutOfTimeError when the clock expires. The incumbent keeps the best point."""

    def __init__(
        self,
        evaluator: Evaluator,
        seed: int,
        checkpoint: Path | None = None,
        genetic: Genetic | None = None,
        start: Point | None = None,
    ) -> None:
        """`start` joins the first population. With one, the search goes on past broken limits."""
        self._start = start
        self._genetic = genetic or Genetic()
        self._evaluator = evaluator
        self._incumbent = evaluator.incumbent
        self._clock = evaluator.incumbent.clock
        self._seed = seed
        self._path = checkpoint
        self._state: State | None = None
        self._held: Individual | None = None
        self._saved_at = -math.inf

    @property
    def nearest(self) -> Individual | None:
        """The best individual, which is the least violating one if none is feasible."""
        population = self._state.population if self._state else []
        return max(population, key=lambda one: one.fitness, default=self._held)

    def resume(self, saved: Checkpoint) -> None:
        incumbent = self._incumbent
        self._state, self._evaluator.seen = saved.state, saved.seen
        self._clock.carry_over(saved.seconds)
        incumbent.solves = len(saved.seen)
        incumbent.held, incumbent.relaxed = saved.held, saved.relaxed
        if saved.best and not incumbent.offer(saved.best).faults:
            incumbent.history = saved.history

    def run(self, variant: str = "hybrid", *, until_feasible: bool = False) -> str:
        """Search until progress stalls, and return a sentence on how it ended."""
        if self._state is None:
            random = Random(self._seed)
            self._held = self._evaluator.score_held()
            known = [self._held, self._evaluator.score_point(self._start) if self._start else None]
            self._state = first_population(self._evaluator, known, random)
        if variant == "first-population":
            return "The first population was scored."
        if not self._state.population or self._network_at_fault():
            return "No starting point was found that a search could repair."
        try:
            return self._evolve(self._state, until_feasible)
        finally:
            self._incumbent.generations = self._state.logbook

    def _evolve(self, state: State, until_feasible: bool) -> str:
        evolution, clock = Evolution(self._evaluator, state, self._genetic), self._clock
        unlimited = clock.limit == math.inf
        give_up_at = _SHARE_FOR_DIAGNOSIS * clock.remaining
        while True:
            seen, generations = set(self._evaluator.seen), len(state.logbook)
            if clock.elapsed > self._saved_at + _CHECKPOINT_SECONDS or evolution.stalled:
                self._save(state, seen)
            if not self._evaluator.space.size:
                return "No device can move, so only the generators were set."
            if evolution.stalled or (until_feasible and self._incumbent.best):
                return f"The search stalled after {generations} generations."
            if generations == self._genetic.generations:
                self._save(state, seen)
                return f"The search ran its {generations} generations."
            if unlimited and generations * evolution.offspring >= MAX_OFFSPRING:
                self._save(state, seen)
                return f"The search ran its {generations} generations. A time limit lifts that cap."
            if not self._incumbent.best and clock.remaining < give_up_at:
                return "The search used up its share of the time."
            try:
                evolution.step()
            except OutOfTimeError:
                self._save(state, seen)  # the unfinished generation's genomes may be scored again
                raise

    def _network_at_fault(self) -> bool:
        """Tell whether limits are broken even by continuous devices, which no search can cure."""
        if self._incumbent.best or self._incumbent.relaxed or self._start:
            return False
        start = self.nearest.solution if self.nearest else None
        continuous = self._evaluator.scorer.relaxed_least_violation(start)
        return bool(continuous.state) and not continuous.feasible

    def _save(self, state: State, seen: set[bytes]) -> None:
        if self._path is None:
            return
        incumbent, self._saved_at = self._incumbent, self._clock.elapsed
        checkpoint = Checkpoint(
            state=state,
            seen=seen,
            seed=self._seed,
            seconds=self._saved_at,
            best=incumbent.best[0] if incumbent.best else None,
            history=incumbent.history,
            held=incumbent.held,
            relaxed=incumbent.relaxed,
        )
        try:
            write_checkpoint(self._path, incumbent.study, checkpoint)
        except InputError as error:  # the run is worth more than its checkpoint
            if (warning := f"the checkpoint is not kept: {error}") not in incumbent.warnings:
                incumbent.warnings.append(warning)
