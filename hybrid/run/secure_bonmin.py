"""Bonmin under outages: solve, screen, add the worst outage to the model, and solve again."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hybrid.errors import InputError
from hybrid.grid import Point
from hybrid.model.outages import add_outages
from hybrid.outcome.incumbent import Ending, Incumbent
from hybrid.outcome.reference import Reference
from hybrid.run.request import Request
from hybrid.runtime.clock import OutOfTimeError
from hybrid.search.problem.evaluator import Evaluator
from hybrid.solvers.bonmin import DEFAULT_TIME_LIMIT, run_bonmin

_BINDING = 1e-5  # p.u. from an emergency limit


class SecureBonmin:
    """A model that has its outages built in is solved whole, as its user may have changed them."""

    def __init__(
        self, incumbent: Incumbent, request: Request, evaluator: Callable[[], Evaluator]
    ) -> None:
        assert incumbent.security is not None
        self._incumbent, self._security = incumbent, incumbent.security
        self._request, self._evaluator = request, evaluator
        self._is_whole = request.model is not None and hasattr(request.model, "outage")
        self._chosen: list[int] = []  # the outages in the model

    def run(self, start: Point | None) -> Ending:
        clock = self._incumbent.clock
        if math.isinf(own_limit := clock.limit):
            clock.limit = clock.elapsed + DEFAULT_TIME_LIMIT
        try:
            return self._rounds(start)
        finally:
            clock.limit = own_limit

    def _rounds(self, start: Point | None) -> Ending:
        incumbent, chosen = self._incumbent, self._chosen
        if self._is_whole:
            chosen += np.flatnonzero(~self._security.screener.splits).tolist()
        own, ending = self._solve(start)
        incumbent.relaxed = own.relaxed
        if own.best is None:
            return ending
        if not chosen and not incumbent.clock.expired:
            incumbent.unsecured = Reference(own.best[1].loss_mw, own.best[1].objective)
        point, tried = own.best[0], set(chosen)
        while not incumbent.clock.expired:
            screening = self._security.screening(point)
            if screening.left:
                tried |= self._out_of_reach(point, mend=not screening.left.isdisjoint(chosen))
            if not (failing := screening.left - tried):
                return ending
            chosen.append(worst := max(sorted(failing), key=screening.excess.__getitem__))
            tried.add(worst)
            own, later = self._solve(start)
            if own.best or incumbent.clock.expired:
                point, ending = own.best[0] if own.best else point, later
            else:
                chosen.pop()  # Bonmin cannot secure it beside the others
        raise OutOfTimeError

    def _solve(self, start: Point | None) -> tuple[Incumbent, Ending]:
        """Solve with the chosen outages. Each of Bonmin's points is screened as it comes."""
        study, model = self._incumbent.study, self._request.model
        lines = tuple(self._security.screener.flows.outages[k].line for k in self._chosen)
        study = replace(study, rules=replace(study.rules, outages=lines or None))
        if model is not None and lines and not self._is_whole:
            add_outages(model := model.clone(), study, self._incumbent.clock)
        own: Incumbent = Incumbent(study, self._incumbent.clock, lambda _: self._offer(own))
        own.security = None
        return own, run_bonmin(own, self._request.formulation, model=model, start=start)

    def _offer(self, own: Incumbent) -> None:
        assert own.best is not None
        self._incumbent.offer(point := own.best[0])
        excess = self._security.screening(point).excess
        self._security.binding[point] = [k for k in self._chosen if excess[k] > -_BINDING]

    def _out_of_reach(self, point: Point, *, mend: bool) -> set[int]:
        """Ask Ipopt which outages no setting secures, for Bonmin is slow to give up on one.

        An outage of the model may still fail, where Bonmin has found a state that no power flow
        reaches. To `mend` that, the generators are set anew at Bonmin's settings.
        """
        with suppress(InputError):  # as for a model with integers of its own
            evaluator = self._evaluator()
            assert evaluator.securer is not None
            if mend:
                evaluator.score_point(point)
            evaluator.securer.relax()
            return evaluator.securer.left
        return set()
