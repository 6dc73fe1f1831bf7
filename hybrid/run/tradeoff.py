"""Trace the loss against the moves, the actions or a second objective, under the rule or not."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from random import Random
from typing import Any, Unpack, get_args

from hybrid.errors import InputError
from hybrid.grid import Point, Study
from hybrid.io.prepare import Case, as_study
from hybrid.options.keywords import takes_rules
from hybrid.options.rules import RuleKeywords
from hybrid.outcome.incumbent import Ending, Incumbent
from hybrid.outcome.records.result import Against
from hybrid.outcome.result import Result
from hybrid.outcome.tradeoff import Tradeoff
from hybrid.outcome.views.fronts import is_count
from hybrid.run.request import Request
from hybrid.runtime.clock import Clock, OutOfTimeError
from hybrid.runtime.threads import one_blas_thread
from hybrid.runtime.workers import workers_for
from hybrid.search.genetic.capped_front import CappedFront, Measure
from hybrid.search.genetic.front import Front
from hybrid.search.genetic.search import Search
from hybrid.search.problem.dispatch import dispatched_to_optimise
from hybrid.search.problem.evaluator import evaluating
from hybrid.search.problem.individual import Individual
from hybrid.search.problem.jobs import Jobs
from hybrid.search.surrogate.proposer import Proposal

# Takes the feasible points that are known, and returns its own with their results.
_Trace = Callable[[Study, Request, Clock, Sequence[Any]], tuple[Sequence[Any], tuple[Result, ...]]]

_MAX_OFFSPRING = 960  # for filling a front in, without a time limit
_MOST_ACTIONS = 10  # where the rules name no budget


@takes_rules
def tradeoff(
    study: Case,
    *,
    against: Against = "moves",
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    **rules: Unpack[RuleKeywords],
) -> Tradeoff:
    """Find the least loss for each number of moves or actions, or value of a second objective.

    Each point is a verified `Result` that no other point of its front betters in both figures.
    The other arguments are those of `solve`.

    Args:
        against: "moves", up to `max_moves`; "actions", up to `max_actions` or else 10;
            "deviation"; or "l-index".
    """
    request = Request(seed=seed, time_limit=time_limit, workers=workers, executor=executor)
    if rules.get("rule") is not None:
        raise InputError("a trade-off has one front with the rule and one without: leave rule out")
    study, clock = as_study(study).with_rules(rule=True).with_rules(**rules), Clock(time_limit)
    study.rules.check_usable_for("tradeoff")
    if against not in get_args(Against):
        raise InputError(f"a trade-off is against {', '.join(get_args(Against))}, not {against!r}")
    if not is_count(against) and study.rules.objective != "loss":
        raise InputError(
            f"a trade-off against the {against} minimises the loss, and not the objective "
            f"{study.rules.objective}"
        )
    if against == "moves" and study.rules.max_actions is not None:
        raise InputError("a budget of actions goes with a trade-off against actions, not moves")
    if against == "actions" and study.rules.max_actions is None:
        study = study.with_rules(max_actions=_MOST_ACTIONS)
    trace: _Trace = _trace_counts
    if against in ("deviation", "l-index"):
        trace = partial(_trace_capped, against)
    with clock.catching_interrupts(), one_blas_thread():
        study = dispatched_to_optimise(study, clock)
        with clock.reserving(0.5):
            front, with_rule = trace(study, request, clock, ())
            cut_short = clock.expired
        _, without_rule = trace(study.with_rules(rule=False), request, clock, front)
    if clock.interrupted:
        message = "The run was interrupted. These are the best points so far."
    elif cut_short or clock.expired:
        message = "The time limit was reached. These are the best points so far."
    else:
        message = "The search ended by itself."
    return Tradeoff(
        case=study.name,
        message=message if with_rule or without_rule else "No feasible point was found.",
        seconds=clock.elapsed,
        against=against,
        with_rule=with_rule,
        without_rule=without_rule,
    )


def _trace_capped(
    measure: Measure, study: Study, request: Request, clock: Clock, known: Sequence[Point]
) -> tuple[list[Point], tuple[Result, ...]]:
    workers = request.workers_for(study)
    with workers_for(workers, request.executor, preload=Jobs.__module__) as executor:
        front = CappedFront(study, measure, clock, int(request.seed), executor)
        front.trace()
    for point in known:
        front.add(point)
    points = [one.point for one in front.members]
    return points, tuple(_reported(Incumbent(study, clock), point, request) for point in points)


def _reported(incumbent: Incumbent, point: Point, request: Request) -> Result:
    incumbent.offer(point)
    options = replace(request.options(incumbent.study), method="tradeoff", variant=None)
    return incumbent.result(options, Ending("A point of the trade-off front."))


def _trace_counts(
    study: Study, request: Request, clock: Clock, known: Sequence[Individual]
) -> tuple[list[Individual], tuple[Result, ...]]:
    """Search for the far end of the front, and then fill it in. `known` are feasible points."""
    overall, workers = Incumbent(study, clock), request.workers_for(study)
    with suppress(OutOfTimeError), evaluating(overall, workers, request.executor) as evaluator:
        front = Front(evaluator, Random(int(request.seed)))
        with suppress(OutOfTimeError):
            with suppress(OutOfTimeError), clock.reserving(0.5):
                Search(evaluator, int(request.seed)).run()
            genomes = [evaluator.space.genome(one.genome.levels, one.genome.modes) for one in known]
            evaluator.evaluate(list(map(Proposal, genomes, (one.solution for one in known))))
            front.fill(math.inf if request.time_limit else _MAX_OFFSPRING)
        results = []
        for one in front.individuals:
            rules = replace(study.rules, max_moves=one.moves)
            if evaluator.space.counts_actions:
                rules = replace(study.rules, max_actions=one.moves)
            single = Incumbent(replace(study, rules=rules), clock)
            single.held, single.relaxed = overall.held, overall.relaxed
            single.present = overall.present
            single.warnings += evaluator.runner.warnings
            results.append(
                _reported(single, evaluator.scorer.layout.point(one.solution.x), request)
            )
        return front.individuals, tuple(results)
    return [], ()
