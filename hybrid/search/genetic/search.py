"""One whole run of the genetic algorithm: set up, seed, evolve, checkpoint."""

import math
from contextlib import suppress
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING

from hybrid.errors import InputError
from hybrid.grid import Point
from hybrid.runtime.clock import OutOfTimeError
from hybrid.search.genetic.evolution import Evolution, State
from hybrid.search.genetic.parameters import Genetic
from hybrid.search.genetic.relaxing import PostponedRelaxation, relaxation
from hybrid.search.genetic.seeding import dived_population, first_population, may_dive
from hybrid.search.problem.evaluator import Evaluator
from hybrid.search.problem.individual import Individual
from hybrid.solvers.scorer import FAILED

if TYPE_CHECKING:
    from hybrid.search.genetic.checkpoint import Checkpoint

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
        self._postponed: PostponedRelaxation | None = None

    @property
    def nearest(self) -> Individual | None:
        """The best individual, which is the least violating one if none is feasible."""
        population = self._state.population if self._state else []
        return max(population, key=lambda one: one.fitness, default=self._held)

    def resume(self, saved: "Checkpoint") -> None:
        incumbent = self._incumbent
        self._state, self._evaluator.seen = saved.state, saved.seen
        self._clock.carry_over(saved.seconds)
        incumbent.solves = len(saved.seen)
        incumbent.held, incumbent.relaxed = saved.held, saved.relaxed
        self._postponed = None if saved.relaxed else PostponedRelaxation(self._evaluator, None)
        if saved.best and not incumbent.offer(saved.best).faults:
            incumbent.history = saved.history

    def run(self, variant: str = "hybrid", *, until_feasible: bool = False) -> str:
        """Search until progress stalls, and return a sentence on how it ended."""
        short = until_feasible or self._start is not None  # the caller wants a point and no more
        state = self._state = self._state or self._first_population(short)
        if variant == "first-population":
            return "The first population was scored."
        if not state.population or self._network_at_fault():
            return "No starting point was found that a search could repair."
        try:
            return self._evolve(state, until_feasible)
        finally:
            self._incumbent.generations = state.logbook
            if not short:
                self._finish_relaxation()

    def _first_population(self, short: bool) -> State:
        evaluator, clock, space = self._evaluator, self._clock, self._evaluator.space
        began = clock.elapsed
        self._held = evaluator.score_held()
        held_seconds = clock.elapsed - began
        known = [self._held, evaluator.score_point(self._start) if self._start else None]
        random, large, state = Random(self._seed), not space.regions.whole, None
        # On a large grid, rounding under the rule pins more buses than can be held at once, and
        # without the rule a dive does better. Then the relaxation serves only the report, and
        # waits for the search. Likewise if few may act.
        if (large and space.rules.rule and self._incumbent.best) or space.counts_actions:
            state = first_population(evaluator, known, FAILED, random, short)
        elif large and may_dive(space) and not short:
            state = dived_population(evaluator, known, random)
        if state is None:
            relaxed = relaxation(evaluator, self._held)
            return first_population(evaluator, known, relaxed, random, short)
        self._postponed = (
            None if short else PostponedRelaxation(evaluator, self._held, held_seconds)
        )
        return state

    def _finish_relaxation(self) -> None:
        if self._postponed:
            self._postponed.finish()
        if self._incumbent.beats_relaxation:
            with suppress(OutOfTimeError):
                relaxation(self._evaluator, self.nearest)

    def _evolve(self, state: State, until_feasible: bool) -> str:
        space, clock = self._evaluator.space, self._clock
        kind = Evolution
        if space.counts_actions:
            from hybrid.search.genetic.action_evolution import ActionEvolution

            kind = ActionEvolution
        evolution = kind(self._evaluator, state, self._genetic)
        cap = math.inf if self._genetic.generations is None else self._genetic.generations
        give_up_at, longest = _SHARE_FOR_DIAGNOSIS * clock.remaining, 0.0
        while True:
            seen, generations = set(self._evaluator.seen), len(state.logbook)
            last = evolution.stalled or generations >= cap
            if last or clock.elapsed > self._saved_at + _CHECKPOINT_SECONDS:
                self._save(state, seen)
            if not (space.size or space.counts_actions):
                return "No device can move, so only the generators were set."
            if evolution.stalled or (until_feasible and self._incumbent.best):
                return f"The search stalled after {generations} generations."
            if last:
                return f"The search ran its {generations} generations."
            if not self._incumbent.best and clock.remaining < give_up_at:
                return "The search used up its share of the time."
            if self._postponed:
                self._postponed.before_generation(longest, last=generations + 1 == cap)
            began = clock.elapsed
            try:
                evolution.step()
            except OutOfTimeError:
                self._save(state, seen)  # the unfinished generation's genomes may be scored again
                raise
            longest = max(longest, clock.elapsed - began)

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
        from hybrid.search.genetic.checkpoint import Checkpoint, write_checkpoint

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
