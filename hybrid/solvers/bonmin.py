"""Solve the MINLP with Bonmin's branch-and-bound, and try again where it fails.

The problem is not convex, so Bonmin is a heuristic here: it proves neither that a point is the
best nor that there is none.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from pyomo.common.gc_manager import PauseGC

from hybrid.errors import InputError
from hybrid.grid import Floats, Ints, Point
from hybrid.model.formulations import Formulation, find_formulation
from hybrid.model.minlp import minlp_model, reformulated
from hybrid.model.types import Model
from hybrid.outcome.incumbent import Ending, Incumbent
from hybrid.runtime.clock import OutOfTimeError
from hybrid.solvers.bonmin_child import Found, Job
from hybrid.solvers.bonmin_points import BonminPoints, complementarity_rows
from hybrid.solvers.bonmin_process import Child, ChildDiedError, started_child
from hybrid.solvers.bridge import Bridge
from hybrid.solvers.build import build_scorer
from hybrid.solvers.flatten import flatten
from hybrid.solvers.program import Program

DEFAULT_TIME_LIMIT = 600.0  # seconds; branch-and-bound on a large grid would never end

_LEAST_GAIN = 1e-5  # over a point in hand; Bonmin asks the same of each new incumbent


def run_bonmin(
    incumbent: Incumbent,
    formulation: str | Formulation | None,
    *,
    model: Model = None,
    start: Point | None = None,
) -> Ending:
    """Offer each point that Bonmin finds, as it finds it, and say how the search ended.

    `model` comes from `build_model`, perhaps changed. It keeps its own formulation, unless one is
    given.
    `start` is another answer: Bonmin begins with its settings, and then looks for better ones.
    """
    study, clock = incumbent.study, incumbent.clock
    if (own_limit := clock.limit) == np.inf:
        clock.limit = clock.elapsed + DEFAULT_TIME_LIMIT
    try:
        with started_child() as child:  # it loads its libraries while the model is built
            if model is None:
                model = minlp_model(study, find_formulation(formulation or "big-m"), clock)
            elif formulation:
                model = reformulated(model, find_formulation(formulation))
            return _Search(incumbent, model, child).run(start)
    except OutOfTimeError:
        progress = "before it had ended its search" if incumbent.best else "with no verified point"
        if clock.interrupted:
            return Ending(f"Bonmin was interrupted {progress}.", "interrupted")
        return Ending(f"Bonmin was stopped at the time limit, {progress}.", "timeout")
    except ChildDiedError as cause:
        return Ending(f"Bonmin's process crashed ({cause}).", "crashed")
    finally:
        clock.limit = own_limit


class _Search:
    def __init__(self, incumbent: Incumbent, model: Model, child: Child) -> None:
        self._incumbent, self._child, self._clock = incumbent, child, incumbent.clock
        with PauseGC():
            self._program = flatten(model, self._clock.check)
        bridge = Bridge(self._program)
        for function in bridge.functions().values():
            self._clock.check()  # on a large grid each takes a while to serialise
            child.send(function)
        study = incumbent.study
        budgets = study.rules.max_moves, study.rules.max_actions
        thrifty = budgets != (None, None) and not study.own_objective
        self._points = BonminPoints(incumbent, bridge, thrifty=thrifty)
        self._references_due = True

    def run(self, start: Point | None) -> Ending:
        program, points = self._program, self._points
        bounds = program.lower, program.upper, program.row_lower, program.row_upper
        job = Job(program.start, *bounds, program.discrete)
        if start is not None:
            job = self._begin_at(start, job)
        given, errors = points.best, []
        for attempt, (how, variant) in enumerate(self._attempts(job), start=1):
            errors.append(self._solve(replace(variant, cutoff=points.objective - _LEAST_GAIN)))
            if errors[-1] is None and points.best is not None:
                if points.best is given:
                    return Ending("Bonmin found nothing better than the start that it was given.")
                retry = f" at attempt {attempt}, {how}" if attempt > 1 else ""
                return Ending(f"Bonmin ended its search{retry}. That is no proof of optimality.")
        if points.best is None and points.fault:
            return Ending(f"Bonmin's point failed verification: {points.fault}.", "unverified")
        if points.best is None and None in errors:
            tally = f"{errors.count(None)} of {len(errors)} attempts"
            return Ending(f"Bonmin called the problem infeasible in {tally}, which is no proof.")
        return Ending(f"Bonmin crashed in all {len(errors)} attempts ({errors[-1]}).", "crashed")

    def _attempts(self, job: Job) -> Iterator[tuple[str, Job]]:
        yield "with warm starts", job
        cold = replace(job, warm=False)
        flat = replace(cold, start=_flat_start(self._program))
        yield "without warm starts", cold
        yield "from a flat start", flat
        if len(rows := complementarity_rows(self._program)):
            for variant, leeway in ((cold, 1e-6), (flat, 1e-4)):
                how = f"with the rule relaxed by {leeway:g} and then made exact"
                yield how, _relaxed(variant, rows, leeway)

    def _begin_at(self, start: Point, job: Job) -> Job:
        """Solve at the start's settings, which tests them against the model, and begin there."""
        x = self._points.layout.vector(start)
        if box := self._points.box(start.settings):
            self._solve(replace(job, start=x, lower=box[0], upper=box[1]))
        return replace(job, start=x if self._points.best is None else self._points.best)

    def _solve(self, job: Job) -> str | None:
        """Run one search, and return the error that ended it, if one did."""
        self._child.send(job)
        if self._references_due:
            self._references_due = False
            _add_references(self._incumbent)
        while isinstance(message := self._child.receive(self._clock), Found):
            self._points.take(message.x)
        return message.error


def _add_references(incumbent: Incumbent) -> None:
    """Find the held and the relaxed loss, while the child is still setting up."""
    with suppress(OutOfTimeError, InputError):  # as for a model with integers of its own
        scorer = build_scorer(incumbent.study, incumbent.clock)
        if incumbent.study.rules.max_actions is None and (held := scorer.held()).feasible:
            incumbent.held = scorer.reference(held)
        if (relaxed := scorer.relaxed()).feasible:
            incumbent.relaxed = scorer.reference(relaxed)


def _relaxed(job: Job, rows: Ints, leeway: float) -> Job:
    """Turn these rows, product = 0 or product <= 0, into product <= leeway."""
    row_lower, row_upper = job.row_lower.copy(), job.row_upper.copy()
    row_lower[rows] = np.where(row_upper[rows] == 0, -np.inf, row_lower[rows] - leeway)
    row_upper[rows] += leeway
    return replace(job, row_lower=row_lower, row_upper=row_upper)


def _flat_start(program: Program) -> Floats:
    """Put every bounded variable in the middle of its range, and every angle at the slack's."""
    bounded = np.isfinite(program.lower) & np.isfinite(program.upper)
    x = program.start.copy()
    x[bounded] = (program.lower[bounded] + program.upper[bounded]) / 2
    angles = program.columns["va"]
    x[angles[~bounded[angles]]] = x[angles[bounded[angles].argmax()]]
    return x
