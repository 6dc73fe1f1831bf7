"""What does a second worker gain, and what would 8 or 64?"""

import heapq
from concurrent.futures import Future, ThreadPoolExecutor
from time import perf_counter

from common import load, start

import hybrid

RUNS = ("case1354pegase", 16), ("case2869pegase", 16), ("case9241pegase", 2), ("case9241pegase", 12)
CLUSTERS = 2, 8, 64
COLUMNS = {
    "Case": "",
    "Generations": "d",
    "One worker (s)": ".1f",
    "Two (s)": ".1f",
    "Speed-up": ".2f",
    **{f"Estimate for {workers}": ".1f" for workers in CLUSTERS},
}


class Stopwatch(ThreadPoolExecutor):
    """Runs each job at once, and notes when the search hands it over and when it reads the result.

    Those times leave the jobs out, so they are the search's own.
    """

    def __init__(self) -> None:
        super().__init__(max_workers=10_000)  # so that the search hands over all that it has
        self.jobs: list[float] = []  # the seconds of each
        self.events: list[tuple[float, int]] = []  # the time, and the job's number

    def submit(self, function, /, *arguments):
        number, future = len(self.jobs), Future()
        self._note(number)
        began, outcome = perf_counter(), function(*arguments)
        self.jobs.append(perf_counter() - began)
        future.set_result(outcome)
        future.result = lambda: self._note(number) or outcome
        return future

    def _note(self, number: int) -> None:
        self.events.append((perf_counter() - sum(self.jobs), number))

    def waiting(self, workers: int) -> float:
        """Return how long the search would wait, if each job went to the first free worker."""
        free_at, done_at, waited = [0.0] * workers, {}, 0.0
        for at, number in self.events:
            if number in done_at:
                waited = max(waited, done_at[number] - at)
            else:
                done_at[number] = max(free_at[0], at + waited) + self.jobs[number]
                heapq.heapreplace(free_at, done_at[number])
        return waited


run = start(__doc__)
rows = []
for case, generations in [("ieee14", 2)] if run.quick else RUNS:
    study, method = load(case), hybrid.Genetic(generations=generations)
    one, two = (hybrid.solve(study, method=method, workers=count) for count in (1, 2))
    with Stopwatch() as watch:
        watched = hybrid.solve(study, method=method, executor=watch)
    if not one.buses == two.buses == watched.buses:
        raise SystemExit(f"{case}: the result depends on the workers")
    serial = watched.seconds - sum(watch.jobs)
    estimates = [one.seconds / (serial + watch.waiting(workers)) for workers in CLUSTERS]
    rows.append(
        [case, generations, one.seconds, two.seconds, one.seconds / two.seconds, *estimates]
    )
run.table("workers", hybrid.Table(COLUMNS, rows))
