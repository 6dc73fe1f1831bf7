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
    "Most jobs at once": "d",
    "One worker (s)": ".1f",
    "Two (s)": ".1f",
    "Speed-up": ".2f",
    **{f"Estimate for {workers}": ".1f" for workers in CLUSTERS},
}


class Stopwatch(ThreadPoolExecutor):
    """Runs each job at once and notes its time. A batch ends when the search reads a result."""

    def __init__(self) -> None:
        super().__init__(max_workers=10_000)  # so that the search hands over all that it has
        self.batches: list[list[float]] = [[]]

    def submit(self, function, /, *arguments):
        began, outcome = perf_counter(), function(*arguments)
        self.batches[-1].append(perf_counter() - began)
        future = Future()
        future.set_result(outcome)
        future.result = lambda: self.batches.append([]) or outcome
        return future


def makespan(jobs: list[float], workers: int) -> float:
    """Give each job, in order, to the worker that is free first."""
    free_at = [0.0] * workers
    for seconds in jobs:
        heapq.heapreplace(free_at, free_at[0] + seconds)
    return max(free_at)


run = start(__doc__)
rows = []
for case, generations in [("ieee14", 2)] if run.quick else RUNS:
    study, method = load(case), hybrid.Genetic(generations=generations)
    with Stopwatch() as watch:
        one = hybrid.solve(study, method=method, executor=watch)
    two = hybrid.solve(study, method=method, workers=2)
    if two.buses != one.buses:
        raise SystemExit(f"{case}: the result depends on the workers")
    serial = one.seconds - sum(map(sum, watch.batches))
    estimates = [
        one.seconds / (serial + sum(makespan(batch, workers) for batch in watch.batches))
        for workers in CLUSTERS
    ]
    times = one.seconds, two.seconds, one.seconds / two.seconds
    rows.append([case, generations, max(map(len, watch.batches)), *times, *estimates])
run.table("workers", hybrid.Table(COLUMNS, rows))
