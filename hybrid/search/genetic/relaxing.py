"""When and where a search solves the continuous relaxation."""

import math
from collections.abc import Iterator
from contextlib import suppress

from hybrid.runtime.clock import OutOfTimeError
from hybrid.runtime.runner import Job
from hybrid.search.genetic.seeding import may_dive
from hybrid.search.problem.evaluator import Evaluator
from hybrid.search.problem.individual import Individual
from hybrid.search.problem.jobs import Jobs
from hybrid.solvers.scorer import Score

_COST = 8  # the time that is kept for it, in solves of the held point
_MOST_KEPT = 0.6  # of the time left; beyond that the search comes first
_SHARE_OF_WORKERS = 0.25  # of the time that they have had together


def relaxation(evaluator: Evaluator, start: Individual | None) -> Score:
    """Solve it now, and report it."""
    return _reported(evaluator, evaluator.scorer.relaxed(start.solution.x if start else None))


class PostponedRelaxation:
    """A relaxation that serves only the report. Its result does not depend on who solves it."""

    def __init__(
        self, evaluator: Evaluator, held: Individual | None, held_seconds: float = math.inf
    ) -> None:
        self._evaluator, self._clock = evaluator, evaluator.incumbent.clock
        self._job: Job | None = Jobs.relax, held.solution.x if held else None
        self._seconds = _COST * held_seconds
        self._keeps_time = self._seconds < _MOST_KEPT * self._clock.remaining
        self._started: Iterator[tuple[int, Score]] | None = None

    def before_generation(self, seconds: float, *, last: bool = False) -> None:
        """Solve it if so long a generation would leave no time, or else try a spare worker."""
        runner, clock = self._evaluator.runner, self._clock
        spare = _SHARE_OF_WORKERS * runner.workers * clock.elapsed > self._seconds
        if self._keeps_time and clock.remaining < seconds + self._seconds:
            self.finish()
        elif (spare or last) and self._job and not self._started:
            self._started = runner.start(self._job)

    def finish(self) -> None:
        evaluator, job, self._job = self._evaluator, self._job, None
        if job is None:
            return
        with suppress(OutOfTimeError):
            for _, score in self._started or evaluator.runner.run([job], here=True):
                if (relaxed := _reported(evaluator, score).state) and may_dive(evaluator.space):
                    evaluator.score_rounded(relaxed)  # the baseline, never to fall behind


def _reported(evaluator: Evaluator, relaxed: Score) -> Score:
    if relaxed.state:
        evaluator.incumbent.relaxed = evaluator.scorer.reference(relaxed)
    return relaxed
