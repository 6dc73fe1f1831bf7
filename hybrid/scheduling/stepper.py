"""Score candidates and search steps, here or on workers. No candidate is solved twice."""

import math
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from random import Random
from typing import Any

import numpy as np

from hybrid.grid import Floats, Ints
from hybrid.outcome.incumbent import Incumbent
from hybrid.runtime.clock import OutOfTimeError
from hybrid.runtime.runner import Job, JobRunner
from hybrid.scheduling.horizon import Horizon, Path
from hybrid.scheduling.lookahead import Step, StepJobs
from hybrid.scheduling.workspace import Candidate, Workspace
from hybrid.search.genetic.evolution import Evolution, State
from hybrid.search.genetic.parameters import Genetic
from hybrid.search.genetic.search import Search
from hybrid.search.problem.evaluator import Evaluator
from hybrid.search.problem.individual import Individual
from hybrid.search.surrogate.proposer import Proposal
from hybrid.solvers.ipopt import FarIterate, Iterate
from hybrid.solvers.scorer import FAILED, Score, Scorer

# A brief search ends even while it gains, as on a large grid it nearly always does.
_GENERATIONS_FOR_A_VISIT, _GENERATIONS_FOR_A_REGIONAL_VISIT = 3, 0.5


@dataclass(frozen=True)
class Effort:
    patience: int | None  # the fruitless visits that end a search; None is as many as in `solve`
    seconds: float = math.inf


FULL = Effort(None)


@dataclass(frozen=True, eq=False)
class Choice:
    """The best that a search found for a step. Its score is of the step's own period."""

    levels: Ints
    score: Score


class _StepWorkspace(Workspace):
    _last: tuple[object, StepJobs] | None = None

    def jobs(self, step: Step) -> StepJobs:
        """A step arrives anew with each of its jobs, which should share their surrogates."""
        key = step.load, step.key, [later.weight for later in step.later]
        if self._last is None or self._last[0] != key:
            self._last = key, StepJobs(self, step)
        return self._last[1]


class Stepper:
    def __init__(self, horizon: Horizon, scorer: Scorer, executor: Executor | None) -> None:
        """`scorer` is that of the first period."""
        self.horizon = horizon
        self.clock = scorer.clock
        self.workspace = _StepWorkspace(horizon, scorer)
        build = partial(_StepWorkspace.build, horizon, scorer.program)
        self.runner = JobRunner(self.workspace, build, self.clock, executor)
        self.scores: dict[Candidate, Score] = {}
        self.solves = 0
        self._latest: dict[int, Iterate] = {}  # by load

    def score(self, candidates: Iterable[Candidate]) -> None:
        """Add these to `scores`."""
        new = [one for one in dict.fromkeys(candidates) if one not in self.scores]
        jobs: list[Job] = [(Workspace.score, self._started(one)) for one in new]
        for number, score in self.runner.run(jobs):
            self.solves += 1
            self._note(new[number], score)
        self.scores |= {one: FAILED for one in new if one not in self.scores}

    def follow(self, levels: Ints, starts: Sequence[Floats] = ()) -> Path:
        """Solve each step of a path in turn, as far as they are feasible."""
        horizon, scores = self.horizon, []
        for period, sides in enumerate(horizon.sides_along(levels)):
            if (pattern := horizon.pattern(sides)) is None:
                break
            start = starts[period] if starts else None
            self.score([step := Candidate.of(horizon.load[period], levels[period], pattern, start)])
            if not self.scores[step].feasible:
                break
            scores.append(self.scores[step])
        return Path(levels[: len(scores)], scores)

    def choose(self, step: Step, tried: Ints, effort: Effort, random: Random) -> Choice:
        """Search from holding, and from the levels `tried`."""
        seed, until = random.getrandbits(63), self.clock.elapsed + effort.seconds
        jobs = self.workspace.jobs(step)
        evaluator = Evaluator(jobs.scorer, Incumbent(jobs.scorer.study, self.clock))
        evaluator.jobs, evaluator.space = jobs, jobs.space
        evaluator.runner = _StepRunner(self.runner, step)
        found: list[Individual] = []
        evaluator.observers.append(found.append)
        space = jobs.space
        for levels in (space.rest, tried):
            genome = space.repair(space.genome(levels))
            genome = space.trim(genome, space.shares_moved(genome.levels))
            start = self._started(Candidate.of(step.load, genome.levels, genome.pattern)).start
            evaluator.evaluate([Proposal(genome, start)])
        left, wanted = self.clock.remaining, until - self.clock.elapsed
        # While nothing is feasible, the search may take all the time there is.
        rest = 1 - max(wanted, 0) / left if evaluator.incumbent.best and wanted < left else 0
        can_move = step.budget != 0 and (space.legal & (space.sides != 0)).any()
        if (can_move and rest < 1) or not found:
            with suppress(OutOfTimeError), self.clock.reserving(rest):
                if effort.patience is None or not found:
                    Search(evaluator, seed).run()
                else:
                    _search_briefly(evaluator, list(found), effort.patience, Random(seed))
        self.solves += len(evaluator.seen)
        best = max(found, key=lambda one: one.fitness, default=None)
        if best is None or not best.score.feasible:
            self.clock.check()
            return Choice(best.genome.levels, best.score) if best else Choice(space.rest, FAILED)
        genome = best.genome
        score = replace(best.score, cost=best.score.cost - jobs.later_cost(genome.levels))
        self._note(Candidate.of(step.load, genome.levels, genome.pattern), score)
        return Choice(genome.levels, score)

    def _started(self, candidate: Candidate) -> Candidate:
        """Start from its own solution, or the latest at its load, or the latest of all."""
        if candidate.start is not None:
            return candidate
        known, latest = self.scores.get(candidate), self._latest
        if known:
            return replace(candidate, start=known.state)
        start = latest.get(candidate.load, latest.get(-1))
        return replace(candidate, start=start and FarIterate.of(start))

    def _note(self, candidate: Candidate, score: Score) -> None:
        self.scores[candidate] = score
        if score.state and score.feasible:
            self._latest[candidate.load] = self._latest[-1] = score.state


def _search_briefly(
    evaluator: Evaluator, population: list[Individual], patience: int, random: Random
) -> None:
    infeasible = [one for one in population if not one.score.feasible]
    visits = np.zeros(len(evaluator.space.buses), dtype=np.int64)
    state = State(random, population, [one.genome for one in population], visits, infeasible)
    evolution = Evolution(evaluator, state, Genetic())
    whole = evaluator.space.regions.whole
    each = _GENERATIONS_FOR_A_VISIT if whole else _GENERATIONS_FOR_A_REGIONAL_VISIT
    for _ in range(math.ceil(each * patience)):
        if state.visits.min() >= patience:
            return
        evolution.step()


class _StepRunner:
    """Runs one step's jobs on the horizon's runner, so that a worker builds one NLP for all."""

    def __init__(self, runner: JobRunner, step: Step) -> None:
        self._runner, self._step = runner, step

    @property
    def warnings(self) -> list[str]:
        return self._runner.warnings

    @property
    def workers(self) -> int:
        return self._runner.workers

    def run(self, jobs: list[Job], *, here: bool = False) -> Iterator[tuple[int, Any]]:
        sent = list(map(self._routed, jobs))
        for outcome in self._runner.run(sent, here=here):
            yield outcome
            sent += map(self._routed, jobs[len(sent) :])  # the caller may have appended some

    def start(self, job: Job) -> Iterator[tuple[int, Any]]:
        return self._runner.start(self._routed(job))

    def _routed(self, job: Job) -> Job:
        return partial(_in_step, self._step, job[0].__name__), job[1]


def _in_step(step: Step, method: str, workspace: _StepWorkspace, argument: object) -> object:
    return getattr(workspace.jobs(step), method)(argument)
