"""The relaxation that waits for the search is still reported, whoever solves it."""

from concurrent.futures import ThreadPoolExecutor, wait

import pytest

import hybrid
from hybrid.outcome.incumbent import Incumbent
from hybrid.runtime.clock import Clock
from hybrid.search.genetic.relaxing import PostponedRelaxation, relaxation
from hybrid.search.problem.evaluator import build_evaluator


class Waiting(ThreadPoolExecutor):
    """Each job is done once it has been handed over."""

    jobs = 0

    def submit(self, *arguments):
        self.jobs += 1
        wait([future := super().submit(*arguments)])
        return future


def postponed_after(seconds, executor=None):
    """The held point took a second, and a hundred are left."""
    (clock := Clock(100)).carry_over(seconds)
    evaluator = build_evaluator(Incumbent(hybrid.load("ieee30"), clock), executor)
    return evaluator.incumbent, PostponedRelaxation(evaluator, evaluator.score_held(), 1.0)


@pytest.fixture(scope="module")
def expected():
    evaluator = build_evaluator(Incumbent(hybrid.load("ieee30"), Clock()))
    assert relaxation(evaluator, evaluator.score_held()).feasible
    return evaluator.incumbent.relaxed


@pytest.mark.parametrize(("workers", "seconds", "jobs"), [(1, 1, 0), (1, 60, 1), (64, 1, 1)])
def test_a_worker_takes_it_only_where_that_costs_the_search_little(
    workers, seconds, jobs, expected
):
    with Waiting(workers) as executor:
        incumbent, postponed = postponed_after(seconds, executor)
        for _ in range(2):
            postponed.before_generation(1.0)
        postponed.finish()
    assert (executor.jobs, incumbent.relaxed) == (jobs, expected)


def test_a_worker_takes_it_beside_the_last_generation(expected):
    with Waiting(1) as executor:
        incumbent, postponed = postponed_after(1, executor)
        postponed.before_generation(1.0, last=True)
        postponed.finish()
    assert (executor.jobs, incumbent.relaxed) == (1, expected)


def test_what_a_worker_has_solved_is_reported_after_an_interrupt(expected):
    with Waiting(64) as executor:
        incumbent, postponed = postponed_after(1, executor)
        postponed.before_generation(1.0)
        incumbent.clock.interrupted = True
        postponed.finish()
    assert incumbent.relaxed == expected


def test_it_goes_before_a_generation_that_would_leave_it_no_time(expected):
    incumbent, postponed = postponed_after(1)
    postponed.before_generation(10.0)
    assert incumbent.relaxed is None
    postponed.before_generation(95.0)
    assert incumbent.relaxed == expected
