"""Run the solves of a proof in batches, and count them and their estimated cost."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial, reduce
from itertools import compress
from operator import and_
from typing import Any, TypeVar

import numpy as np

from hybrid.bound.choices import Domain
from hybrid.bound.jobs import Jobs, Priced, Relaxed
from hybrid.bound.neighbourhood import Neighbourhood
from hybrid.bound.probing import Probe
from hybrid.bound.tightening import Task
from hybrid.grid import Floats, Study
from hybrid.outcome.records.bound import Kind
from hybrid.runtime.clock import Clock, OutOfTimeError
from hybrid.runtime.runner import JobRunner

_Outcome = TypeVar("_Outcome")

_JOB_SECONDS, _LEAST_JOBS = 0.5, 4


class Solves:
    """A solve that is lost, or that the clock leaves no time for, proves nothing."""

    def __init__(self, study: Study, kind: Kind, clock: Clock, executor: Executor | None) -> None:
        jobs, build = Jobs(study, kind, clock), partial(Jobs, study, kind)
        self.relaxation, self.choices = jobs.relaxation, jobs.relaxation.choices
        self.count = 0
        self.seconds = 0.0  # estimated, with the solves that were lost, or a proof might never end
        self._here = JobRunner(jobs, build, clock)
        self.runner = JobRunner(jobs, build, clock, executor)

    def least_losses(self, domains: Sequence[Domain], cutoff_mw: float) -> list[Relaxed]:
        self.seconds += len(domains) * self.relaxation.seconds
        jobs = [(domain, cutoff_mw) for domain in domains]
        return [one or Relaxed() for one in self._run(Jobs.least_loss, jobs, [1] * len(jobs))]

    def burning_tasks(
        self, asked: Sequence[tuple[Priced, Floats]], cutoff_mw: float, seconds: float
    ) -> list[list[Task]]:
        """Each domain comes with the hops that each branch may look away."""
        self.seconds += len(asked) * self.relaxation.seconds
        jobs = [(priced, cutoff_mw, hops, seconds) for priced, hops in asked]
        return [one or [] for one in self._run(Jobs.burning_tasks, jobs, [1] * len(jobs))]

    def probed(
        self,
        priced: Priced,
        domain: Domain,
        cutoff_mw: float,
        asked: Sequence[tuple[Probe, Neighbourhood]],
    ) -> Domain | None:
        """Return what the probes leave of a domain. Quick ones share a job."""
        ends = np.cumsum([place.seconds for _, place in asked])
        self.seconds += float(ends[-1])
        numbers = ends // min(_JOB_SECONDS, ends[-1] / _LEAST_JOBS)
        batches = [list(compress(asked, numbers == number)) for number in np.unique(numbers)[::-1]]
        jobs = [(priced, domain, cutoff_mw, batch) for batch in batches]
        found = self._run(Jobs.probed, jobs, list(map(len, batches)))
        if [] in found:
            return None
        return self.choices.narrowed(reduce(and_, (left[0] for left in found if left), domain))

    def narrowed(self, asked: Sequence[tuple[Domain, Sequence[Task]]]) -> list[Domain | None]:
        """Narrow each domain by its tasks. None has no point below their cutoff."""
        jobs = [(domain, task) for domain, tasks in asked for task in tasks]
        self.seconds += sum(task.seconds for _, task in jobs)
        found = iter(self._run(Jobs.narrowed_ranges, jobs, [task.solves for _, task in jobs]))
        domains = []
        for whole, tasks in asked:
            domain = whole
            for _ in tasks:
                if (ranges := next(found)) is not None:
                    domain = domain.within(ranges)
            domains.append(self.relaxation.propagation.narrowed(domain) if tasks else whole)
        return domains

    def _run(
        self, function: Callable[[Jobs, Any], _Outcome], arguments: Sequence[Any], solves: list[int]
    ) -> list[_Outcome | None]:
        outcomes: list[_Outcome | None] = [None] * len(arguments)
        runner = self.runner if len(arguments) > 1 else self._here  # workers may be starting
        with suppress(OutOfTimeError):
            for number, outcome in runner.run([(function, argument) for argument in arguments]):
                outcomes[number] = outcome
                self.count += solves[number]
        return outcomes
