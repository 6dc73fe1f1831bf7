"""Turn plans and proposals into scored individuals. No genome is solved twice."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from random import Random

from hybrid.grid import Point
from hybrid.outcome.incumbent import Incumbent
from hybrid.runtime.clock import OutOfTimeError
from hybrid.runtime.runner import Job, JobRunner, Runner, in_batches
from hybrid.runtime.workers import workers_for
from hybrid.search.encoding.actions import largest_actions
from hybrid.search.encoding.genome import Genome
from hybrid.search.problem.individual import Individual
from hybrid.search.problem.jobs import Jobs
from hybrid.search.surrogate.proposer import Plan, Proposal
from hybrid.solvers.build import build_scorer
from hybrid.solvers.ipopt import Iterate
from hybrid.solvers.regulators import FREE
from hybrid.solvers.scorer import REJECTED, Score, Scorer, Start


class Evaluator:
    """Every point that looks feasible is offered to the incumbent, which verifies it."""

    def __init__(
        self,
        scorer: Scorer,
        incumbent: Incumbent,
        executor: Executor | None = None,
        max_solves: int | None = None,
    ) -> None:
        self._max_solves = math.inf if max_solves is None else max_solves
        self.jobs = Jobs(scorer)
        build = partial(Jobs.build, scorer.study, scorer.program)
        runner = JobRunner(self.jobs, build, scorer.clock, executor)
        if not self.jobs.space.regions.whole:
            runner.prepare((Jobs.prepare, None))
        self.runner: Runner = runner
        self.incumbent = incumbent
        self.scorer = scorer
        self.space = self.jobs.space
        self.securer = None
        if incumbent.security:
            from hybrid.security.securer import Securer

            self.securer = Securer(scorer, incumbent, executor)
        self.seen: set[bytes] = set()
        self.observers: list[Callable[[Individual], None]] = []

    @property
    def solves_left(self) -> float:
        return self._max_solves - len(self.seen)

    def count_solves(self, keys: Iterable[bytes]) -> None:
        self.seen.update(keys)
        self.incumbent.solves = len(self.seen)

    def check_budget(self) -> None:
        """Raise OutOfTimeError if the time or the solves have run out."""
        self.scorer.clock.check()
        if not self.solves_left > 0:
            raise OutOfTimeError

    def evaluate(self, candidates: Sequence[Plan | Proposal | None]) -> list[Individual | None]:
        """Score each proposal, and each plan's as soon as the guided mutation has made it.

        The answer is None where there is no proposal, or its genome is known or unsolvable.
        OutOfTimeError follows the last solve that the budget allows, if more were asked for.
        """
        jobs: list[Job] = []
        places: list[int] = []
        under_way: set[bytes] = set()
        allowed = self.solves_left
        if not allowed > 0:
            raise OutOfTimeError

        def enqueue(place: int, candidate: Plan | Proposal | None) -> None:
            if isinstance(candidate, Plan):
                jobs.append((Jobs.propose, candidate))
            elif candidate and not ((key := candidate.genome.key) in self.seen or key in under_way):
                under_way.add(key)
                if len(under_way) > allowed:
                    return
                jobs.append((Jobs.score, candidate))
            else:
                return
            places.append(place)

        for place, candidate in enumerate(candidates):
            enqueue(place, candidate)
        individuals: list[Individual | None] = [None] * len(candidates)
        alone = len(jobs) == 1  # then a worker would only add its set-up and the round trip
        for number, outcome in self.runner.run(jobs, here=alone):
            if isinstance(outcome, Score):
                individuals[places[number]] = self.admit(jobs[number][1].genome, outcome)
            else:
                enqueue(places[number], outcome)
        if len(under_way) > allowed:
            raise OutOfTimeError
        return individuals

    def propose(self, plans: Sequence[Plan]) -> list[Proposal | None]:
        """Carry the plans out, and score nothing."""
        self.check_budget()
        batches = in_batches(len(plans), self.runner.workers)
        jobs: list[Job] = [(Jobs.propose_each, [plans[i] for i in batch]) for batch in batches]
        found: dict[int, Proposal | None] = {}
        for number, proposals in self.runner.run(jobs):
            found.update(zip(batches[number], proposals, strict=True))
        return list(map(found.get, range(len(plans))))

    def plan_actions(
        self, parent: Individual, child: Genome, budget: int | None, random: Random
    ) -> Plan:
        """Plan a local search of the whole grid within a budget of actions."""
        seed, known = random.getrandbits(63), frozenset(self.seen)
        buses = self.space.buses
        return Plan(parent.genome, parent.solution, child, buses, budget, 0, seed, known=known)

    def score_held(self) -> Individual | None:
        """Score the genome with the fewest moves. It is solved here, while any workers start."""
        genome = self.space.held()
        with self.scorer.clock.grace():
            held = self.admit(genome, self.jobs.score(Proposal(genome, None)))
        if held and held.score.feasible and self.space.is_reference(genome):
            self.incumbent.held = self.scorer.reference(held.score)
        return held

    def score_point(self, point: Point) -> Individual | None:
        """Score the genome that is nearest to a point, starting from its voltages."""
        proposal = Proposal(self.nearest_genome(point), self.scorer.layout.vector(point))
        return self.admit(proposal.genome, self.jobs.score(proposal))

    def score_rounded(self, relaxed: Iterate) -> Individual | None:
        """Score the genome that is nearest to the relaxation, unless it is known."""
        genome = self.nearest_genome(self.scorer.layout.point(relaxed.x))
        return self.evaluate([Proposal(genome, relaxed.x)])[0]

    def nearest_genome(self, point: Point) -> Genome:
        space = self.space
        genome = space.legalised(space.rounded(point).levels)
        return largest_actions(space, genome.levels, point) if space.counts_actions else genome

    def admit(self, genome: Genome, score: Score) -> Individual | None:
        self.count_solves([genome.key])
        if self.securer and score.feasible:
            score = self.securer.score(partial(score_of, genome), score)
        elif score.state and score.feasible:
            verdict = self.incumbent.offer(self.scorer.layout.point(score.state.x))
            score = replace(score, violation=REJECTED) if verdict.faults else score
        if (state := score.state) is None:
            return None
        if genome.modes.size:  # the NLP has settled those that are not free
            modes = self.jobs.regulators.modes_at(state.x, free=genome.modes == FREE)
            genome = replace(genome, modes=modes)
        individual = Individual(genome, score, self.space.actions(genome))
        for observe in self.observers:
            observe(individual)
        return individual


def score_of(genome: Genome, scorer: Scorer, start: Start) -> Score:
    return Jobs(scorer).score(Proposal(genome, start))


def build_evaluator(
    incumbent: Incumbent, executor: Executor | None = None, max_solves: int | None = None
) -> Evaluator:
    with incumbent.clock.grace():
        scorer = build_scorer(incumbent.study, incumbent.clock)
    return Evaluator(scorer, incumbent, executor, max_solves)


@contextmanager
def evaluating(
    incumbent: Incumbent, workers: int = 1, executor: Executor | None = None
) -> Iterator[Evaluator]:
    """Build the study's NLP, while any workers start."""
    with workers_for(workers, executor, preload=Jobs.__module__) as started:
        yield build_evaluator(incumbent, started)
