"""Turn plans and proposals into scored individuals. No genome is solved twice."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

from hybrid.encoding.genome import Genome
from hybrid.incumbent import Incumbent
from hybrid.parallel.runner import Job, JobRunner
from hybrid.problem.individual import Individual
from hybrid.problem.jobs import Jobs
from hybrid.solvers.scorer import Score, Scorer
from hybrid.surrogate.proposer import Plan, Proposal

_REJECTED = 1e-6  # the violation given to a point that Ipopt accepts and the verifier does not


class Evaluator:
    """Every point that looks feasible is offered to the incumbent, which verifies it."""

    def __init__(
        self, scorer: Scorer, incumbent: Incumbent, executor: Executor | None = None
    ) -> None:
        self.jobs = Jobs(scorer)
        build = partial(Jobs.build, scorer.study, scorer.program)
        self.runner = JobRunner(self.jobs, build, scorer.clock, executor)
        self.incumbent = incumbent
        self.scorer = scorer
        self.space = self.jobs.space
        self.seen: set[bytes] = set()
        self.observers: list[Callable[[Individual], None]] = []

    def evaluate(self, candidates: Sequence[Plan | Proposal | None]) -> list[Individual | None]:
        """Score each proposal, and each plan's as soon as the guided mutation has made it.

        The answer is None where there is no proposal, or its genome is known or unsolvable.
        """
        jobs: list[Job] = []
        places: list[int] = []
        under_way: set[bytes] = set()

        def enqueue(place: int, candidate: Plan | Proposal | None) -> None:
            if isinstance(candidate, Plan):
                jobs.append((Jobs.propose, candidate))
            elif candidate and not ((key := candidate.genome.key) in self.seen or key in under_way):
                under_way.add(key)
                jobs.append((Jobs.score, candidate))
            else:
                return
            places.append(place)

        for place, candidate in enumerate(candidates):
            enqueue(place, candidate)
        individuals: list[Individual | None] = [None] * len(candidates)
        for number, outcome in self.runner.run(jobs):
            if isinstance(outcome, Score):
                individuals[places[number]] = self.admit(jobs[number][1].genome, outcome)
            else:
                enqueue(places[number], outcome)
        return individuals

    def admit(self, genome: Genome, score: Score) -> Individual | None:
        self.seen.add(genome.key)
        self.incumbent.solves = len(self.seen)
        if score.state is None:
            return None
        if score.feasible and self.incumbent.offer(self.scorer.layout.point(score.state.x)).faults:
            score = replace(score, violation=_REJECTED)
        individual = Individual(genome, score, self.space.moves(genome.levels))
        for observe in self.observers:
            observe(individual)
        return individual
