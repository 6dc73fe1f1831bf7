"""Iterated local search over one subproblem's settings, priced by its surrogate."""

from random import Random

import numpy as np

from hybrid.grid import Flags, Floats, Ints
from hybrid.options.rules import MIN_GAIN_MW
from hybrid.search.surrogate.promise import NOTABLE_PROMISE_MW
from hybrid.search.surrogate.quadratic import NO_CEILING
from hybrid.search.surrogate.subproblem import Subproblem, Trial

_NOISE_MW = 2e-5
_TIE_MW = 0.002  # about twice the surrogate's error on a step that costs next to nothing
_NOTABLE_MW = 0.01  # a sure cost of this halves a kick's odds, and a promised gain doubles them
_MOST_PROMISE_MW = 1.0
_STEEPEST_SHARE = 0.5  # of the answers to a promising kick; a random order finds other gains
_SHORTLIST = 6  # steps, of which a steepest descent takes the best


class LocalSearch:
    def __init__(
        self, subproblem: Subproblem, partners: Ints, budget: float, random: Random
    ) -> None:
        """`partners` lists the devices nearest to each, and `budget` caps their moves."""
        self._subproblem = subproblem
        self._partners = partners
        self._budget = budget
        self._random = random
        self._untried = np.ones_like(subproblem.legal)
        self._rated: tuple[Trial, Floats, Floats] | None = None
        model = subproblem.model
        self._compliance = (model.freedom[subproblem.rows] ** 2).sum(axis=1)[:, None] + 1e-12
        directions = subproblem.directions
        self._own_effect = (model.sensitivity[subproblem.rows] * directions.T).sum(axis=1)[:, None]
        # A move that pushes its bus towards the limit may only pay after several steps.
        self._eases_pin = subproblem.rules.rule & (
            self._own_effect * subproblem.changes * subproblem.sides > 0
        )
        rows = subproblem.rows[:, None]
        self._pinned_at = np.where(
            subproblem.sides > 0, subproblem.upper[rows], subproblem.lower[rows]
        )
        self._own_curvature = (model.curvature @ directions * directions).sum(axis=0)[:, None]

    def descend(self, trial: Trial, awake: Flags | None = None, fixed: int = -1) -> Trial:
        """Change one device at a time while that helps. A change wakes the devices near it."""
        each = self._subproblem.each
        awake = np.ones(len(each), dtype=bool) if awake is None else awake.copy()
        while True:
            lower_bounds = self._lower_bounds(trial, self._budget)
            hopeful = (lower_bounds < trial.merit - _NOISE_MW).any(axis=1)
            candidates = np.flatnonzero(awake & hopeful & (each != fixed)).tolist()
            self._random.shuffle(candidates)
            for device in candidates:
                awake[device] = False
                if better := self._line_search(trial, device, lower_bounds[device]):
                    trial = better
                    awake[self._partners[device]] = True
                    break
            else:
                return trial

    def kick(self, trial: Trial, *, greedy: bool = False) -> Trial:
        """Force a change on one device, let its neighbours answer, and keep the better outcome.

        The change and the order of the answers are drawn by lot, unless the kick is `greedy`.
        """
        if self._rated is None or self._rated[0] is not trial:
            self._rated = trial, *self._rate_kicks(trial)
        _, odds, promise = self._rated
        odds = odds * self._untried
        if not (total := odds.cumsum())[-1]:
            return trial
        pick = total.searchsorted(self._random.random() * total[-1], "right")
        pick = odds.argmax() if greedy else pick
        device, level = divmod(int(pick), self._untried.shape[1])
        self._untried[device, level] = False
        kicked = self._subproblem.changed(trial, device, level)
        if kicked is None or (kicked := self.within_budget(kicked, fixed=device)) is None:
            return trial
        awake = kicked.levels != trial.levels
        awake[self._partners[awake]] = True
        # Pins, and constraints on the settings, tie the moved devices together however far apart.
        if self._subproblem.rules.rule or kicked.estimate.penalty:
            awake |= self._subproblem.side_of(kicked.levels) != 0
        # Only limits stand between such a step and its gain, and to ease them may take far devices.
        if promise[device, level] > NOTABLE_PROMISE_MW:
            awake[:] = True
            if greedy or self._random.random() < _STEEPEST_SHARE:
                kicked = self._steepest_descent(kicked, fixed=device)
        answered = self.descend(kicked, awake, fixed=device)
        if answered.merit < trial.merit - _NOISE_MW:
            return self.descend(answered, awake)
        return trial

    def near_tie(self, trial: Trial) -> Trial | None:
        """Draw a single step that is priced too near to this trial for the surrogate to tell."""
        lower_bounds, ceiling = self._lower_bounds(trial, self._budget), trial.merit + _TIE_MW
        steps = np.argwhere((self._steps_from(trial) == 1) & (lower_bounds < ceiling)).tolist()
        self._random.shuffle(steps)
        trials = (
            self._subproblem.changed(trial, device, level, ceiling) for device, level in steps
        )
        return next(filter(None, trials), None)

    def within_budget(self, trial: Trial, fixed: int = -1) -> Trial | None:
        """Undo the moves that are worth least, until the rest fit the budget."""
        subproblem = self._subproblem
        while (moved := subproblem.side_of(trial.levels) != 0).sum() > self._budget:
            best = None
            for device in np.flatnonzero(
                moved & ~subproblem.forced & (subproblem.each != fixed)
            ).tolist():
                ceiling = best.merit if best else NO_CEILING
                best = subproblem.changed(trial, device, subproblem.rest[device], ceiling) or best
            if best is None:
                return None
            trial = best
        return trial

    def _steepest_descent(self, trial: Trial, fixed: int) -> Trial:
        """Take the best of the single steps that promise most, while that helps."""
        while True:
            bounds, best = self._lower_bounds(trial, self._budget), trial
            bounds[fixed] = bounds[(self._steps_from(trial) != 1) | np.isneginf(bounds)] = np.inf
            for place in np.argsort(bounds, axis=None, kind="stable")[:_SHORTLIST].tolist():
                device, level = divmod(place, bounds.shape[1])
                if bounds[device, level] < (goal := best.merit - _TIE_MW):
                    best = self._subproblem.changed(trial, device, level, goal) or best
            if best is trial:
                return trial
            trial = best

    def _steps_from(self, trial: Trial) -> Ints:
        return np.asarray(abs(np.arange(self._untried.shape[1]) - trial.levels[:, None]))

    def _rate_kicks(self, trial: Trial) -> tuple[Floats, Floats]:
        """Return each change's odds, and its gain for each step if no limit were in the way."""
        lower_bounds = self._lower_bounds(trial, np.inf)
        steps = self._steps_from(trial).clip(min=1)
        cost = np.where(np.isneginf(lower_bounds), 0, lower_bounds - trial.merit)
        cost /= self._subproblem.model.weight  # the thresholds are for one operating point
        promise = (-cost / steps).clip(0, _MOST_PROMISE_MW)
        return (_NOTABLE_MW + promise) / (_NOTABLE_MW + cost.clip(min=0)) / steps**2, promise

    def _line_search(self, trial: Trial, device: int, lower_bounds: Floats) -> Trial | None:
        """Walk away from the present level while the merit falls, and try holding as well."""
        present, rest = trial.levels[device], self._subproblem.rest[device]
        walks = [range(present + 1, len(lower_bounds)), range(present - 1, -1, -1)]
        if abs(rest - present) > 1:
            walks.append(range(rest, rest + 1))
        best = trial
        for walk in walks:
            for level in walk:
                goal = best.merit - _NOISE_MW
                if lower_bounds[level] < goal:
                    step = self._subproblem.changed(trial, device, level, goal)
                    if not step and not self._eases_pin[device, level]:
                        break
                    best = step or best
        return None if best is trial else best

    def _lower_bounds(self, trial: Trial, budget: float) -> Floats:
        """Bound the merit of every single change from below, by duality. Illegal is infinite.

        A fine is taken to stay: the multiplier of the missed limit shows what would lift it.
        """
        subproblem, estimate = self._subproblem, trial.estimate
        model = subproblem.model
        step = subproblem.changes - estimate.change[:, None]
        slope = (
            model.slope
            + model.curvature @ estimate.change
            + estimate.multipliers @ model.sensitivity
        ) @ subproblem.directions
        present = subproblem.side_of(trial.levels)
        more_moves = (abs(subproblem.sides) - abs(present)[:, None]) * subproblem.tie_sizes[:, None]
        lower_bounds: Floats = step * (slope[:, None] + self._own_curvature * step / 2)
        lower_bounds += trial.merit - estimate.penalty + MIN_GAIN_MW * more_moves
        if subproblem.rules.rule:
            rows = subproblem.rows[:, None]
            away = self._pinned_at - estimate.rows[rows] - self._own_effect * step
            gap = (subproblem.sides * away - subproblem.rules.band).clip(min=0)
            lower_bounds += gap**2 / (2 * self._compliance)
            # The bound rests on the present pins, so it says nothing about releasing a costly one.
            costly = estimate.multipliers[rows] * present[:, None] < 0
            lower_bounds[costly & (subproblem.sides != present[:, None])] = -np.inf
            lower_bounds[subproblem.sides * (subproblem.mates @ present)[:, None] < 0] = np.inf
        lower_bounds[~subproblem.legal | (more_moves + np.count_nonzero(present) > budget)] = np.inf
        lower_bounds[subproblem.each, trial.levels] = np.inf
        return lower_bounds
