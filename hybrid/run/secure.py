"""A method under outages: search with the cuts so far, secure the best, and repeat.

Screening every candidate would take far longer than solving it. So within a round the cuts stand
in for the outages, and only the round's best candidate is set against the power flows.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial

from hybrid.grid import Point
from hybrid.options.rules import MIN_GAIN_MW
from hybrid.outcome.incumbent import Incumbent
from hybrid.outcome.reference import Reference
from hybrid.runtime.clock import OutOfTimeError
from hybrid.search.problem.evaluator import Evaluator, score_of
from hybrid.search.problem.individual import Individual
from hybrid.security.attempt import Solution, furthest_short
from hybrid.security.secured_nlp import SecuredNlp
from hybrid.solvers.scorer import Score

_MAX_ROUNDS = 12
_PATIENCE = 3  # rounds in a row that bring no better point
_TRUE = 2e-5  # of the cost; cuts that predict it as well leave nothing for another round
_SHARE_FOR_LATER = 0.5  # of the time or the solves that a round finds left
_SHARE_WITH_NO_POINT = 0.25


class SecureSearch:
    """`search` takes an evaluator that knows of no outage, and a start, and says how it ended."""

    def __init__(
        self,
        evaluator: Evaluator,
        executor: Executor | None,
        search: Callable[[Evaluator, Point | None], str],
        start: Point | None = None,
    ) -> None:
        assert evaluator.securer is not None
        self._evaluator, self._securer = evaluator, evaluator.securer
        self._incumbent, self._clock = evaluator.incumbent, evaluator.incumbent.clock
        self._executor, self._search, self._start = executor, search, start
        self._intact = evaluator.scorer.restated(evaluator.scorer.study.without_outages())
        self._missed: set[int] = set()  # the outages that a round has found no way to secure
        self.nearest: Individual | None = None  # of the search that ignores the outages

    def run(self) -> str:
        """Return a sentence on how it ended. OutOfTimeError leaves the incumbent its best point."""
        self._evaluator.score_held()
        self.nearest, ending = self._searched(SecuredNlp(self._intact, []), self._start)
        if not (self.nearest and self.nearest.score.feasible):
            self._evaluator.check_budget()
            return ending
        try:
            return self._rounds(self.nearest.score)
        finally:
            self._add_references(self.nearest)

    def _rounds(self, unsecured: Score) -> str:
        securer, incumbent = self._securer, self._incumbent
        found = securer.screen(unsecured)
        if found and found.left <= securer.left:
            return "The best point of the intact grid secures every outage that can be secured."
        number, idle, renewed = 0, 0, False
        while idle < _PATIENCE and number < _MAX_ROUNDS:
            before, left, nlp = incumbent.best, set(securer.left), securer.nlp()
            best, _ = self._searched(nlp, self._next_start(first=not number))
            number += 1
            if not (best and best.score.feasible):
                break
            if foreseen := self._secure(best, nlp):
                if renewed:
                    break
                securer.renew(foreseen)
                renewed = True
            idle = idle + 1 if incumbent.best is before and securer.left == left else 0
        self._evaluator.check_budget()
        # Where the steps leave room to spare, no multiplier shows what the answer is paying for.
        if found and incumbent.best and incumbent.security:
            binding, point = incumbent.security.binding, incumbent.best[0]
            binding[point] = binding.get(point) or found.left
        return f"The search ended after {number} round{'s' * (number > 1)} under the outages."

    def _next_start(self, *, first: bool) -> Point | None:
        """Where the relaxation secures more than the best point, its local optimum is the one."""
        incumbent, relaxed = self._incumbent, self._securer.relaxed
        if not (incumbent.best and incumbent.security):
            return self._start
        rules, left = incumbent.study.rules, incumbent.security.screening(incumbent.best[0]).left
        is_free = not rules.rule and rules.max_moves is None and rules.max_actions is None
        if first and is_free and relaxed and len(relaxed.left) < len(left):
            return relaxed.solution.point
        return incumbent.best[0]

    def _secure(self, best: Individual, nlp: SecuredNlp) -> Solution | None:
        """Secure a round's best candidate. Return the outcome if the round has foreseen it."""
        securer, predicted = self._securer, nlp.intact_score(best.score)
        if (found := securer.secure(partial(score_of, best.genome), predicted)) is None:
            return None
        if shortfalls := nlp.shortfalls(best.solution):
            # The search knew of no way to meet these. The second time, they are given up.
            lost = found.left.intersection(furthest_short(shortfalls)) or found.left
            securer.give_up(lost & self._missed)
            self._missed |= found.left
            return None
        error = abs(found.solution.score.cost - predicted.cost)
        is_true = error <= max(_TRUE * abs(predicted.cost), MIN_GAIN_MW)
        return found.solution if is_true and found.left <= securer.left else None

    def _searched(self, nlp: SecuredNlp, start: Point | None) -> tuple[Individual | None, str]:
        """Search within a share of the budget, and return the best candidate."""
        whole, scored = self._evaluator, list[Individual]()
        whole.check_budget()
        scorer = nlp.scorer.restated(self._intact.study)
        later = _SHARE_FOR_LATER if self._incumbent.best else _SHARE_WITH_NO_POINT
        solves = whole.solves_left * (1 - later)
        own = Evaluator(
            scorer,
            Incumbent(scorer.study, self._clock),
            self._executor,
            None if math.isinf(solves) else math.ceil(solves),
        )

        def rank(one: Individual) -> tuple[float, int, float]:
            return one.score.violation, len(nlp.shortfalls(one.solution)), one.merit

        def keep(one: Individual) -> None:
            scored[:] = [min([*scored, one], key=rank)]

        own.observers.append(keep)
        ending = "The search used up its share of the time or the solves."
        with suppress(OutOfTimeError), self._clock.reserving(later):
            ending = self._search(own, start)
        whole.count_solves(own.seen)
        self._incumbent.warnings += own.runner.warnings
        if not nlp.cuts:
            self._incumbent.relaxed = self._incumbent.relaxed or own.incumbent.relaxed
        return next(iter(scored), None), ending

    def _add_references(self, unsecured: Individual) -> None:
        """A secure answer is also an answer with no outages, and may be the better one."""
        incumbent, scale = self._incumbent, self._intact.study.cost_scale
        known = [self._intact.reference(unsecured.score)]
        if incumbent.best:
            known.append(Reference(incumbent.best[1].loss_mw, incumbent.best[1].objective))
        incumbent.unsecured = min(known, key=lambda one: scale * one.objective)
