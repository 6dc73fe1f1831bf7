"""The methods that search: greedy, and the sweeps that look ahead from there."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from random import Random

import numpy as np

from hybrid.grid import Ints
from hybrid.options.rules import MIN_GAIN_MW
from hybrid.scheduling import plans
from hybrid.scheduling.best import Best, Progress, Verified, verified
from hybrid.scheduling.horizon import Horizon, Path
from hybrid.scheduling.outlook import Outlook
from hybrid.scheduling.recombine import recombined
from hybrid.scheduling.stepper import Stepper
from hybrid.scheduling.sweep import DeadEnd, Sweep, swept
from hybrid.solvers.ipopt import FarIterate, Iterate
from hybrid.solvers.scorer import Scorer

COARSE = 0.035  # in the load factors: the resolution of a sweep where little is at stake
_MAX_SWEEPS = 48
_SWEPT_BUSES = 1200  # without a time limit, a grid gets as many sweeps as its buses go into these
_DAY = 24  # periods; from this many on, one fruitless sweep ends the search
_PATIENCE = 4  # the most fruitless sweeps of a shorter horizon
_PERSISTENCE = 6  # times as many, under a budget or where much is at stake
_MUCH = 0.01  # of the energy, between the schedule and that without the rule
_NOTABLE = 1e-4  # of the energy; a sweep that gains less counts as fruitless
_BOLDNESS = 3.0
_ATTEMPTS = 6  # to get past one dead end
_DEAD_ENDS_IN_SIGHT = 3
_SHARE_FOR_REST = 0.4  # of the time left, which a sweep keeps for recombining and for the next


class Planner:
    """Its methods raise OutOfTimeError when the clock expires. `best` keeps what they found."""

    def __init__(
        self,
        horizon: Horizon,
        scorer: Scorer,
        executor: Executor | None,
        seed: int,
        progress: Progress | None = None,
    ) -> None:
        self.horizon = horizon
        self.stepper = Stepper(horizon, scorer, executor)
        self.best = Best(horizon, progress)
        self.held: Verified | None = None
        self.greedy: Verified | None = None
        self.dead_end: DeadEnd | None = None  # the furthest that a sweep has met
        self.sweeps = 0  # that looked ahead
        self._layout = scorer.layout
        self._random = Random(seed)
        self._dead_ends: list[int] = []
        self._refined: set[bytes] = set()
        self._starts: dict[int, Iterate | None] = {}

    def offer(self, path: Path | None) -> Verified | None:
        self.best.offer(schedule := verified(self.horizon, self._layout, path))
        return schedule

    def best_of_each_period(self, schedules: Sequence[Verified]) -> Verified | None:
        """Mend the first schedule where another beats it, as no rule or budget ties its periods."""
        losses = np.array([[step.loss_mw for step in one.verdict.periods] for one in schedules])
        is_least = np.argmin(losses @ self.horizon.hours) == 0
        if is_least and (losses[0] - losses).max() < MIN_GAIN_MW:
            return schedules[0]  # a mixture would only add moves
        paths = [schedules[place].path for place in np.argmin(losses, axis=0)]
        levels = np.array([path.levels[period] for period, path in enumerate(paths)])
        scores = [path.scores[period] for period, path in enumerate(paths)]
        return verified(self.horizon, self._layout, Path(levels, scores))

    def hold(self) -> None:
        """Make no move, but for those of devices that start off their steps."""
        schedule = self.offer(self.stepper.follow(plans.holding(self.horizon)))
        if schedule and not schedule.verdict.moves:
            self.held = schedule

    def step_greedily(self, sweep: Sweep) -> None:
        self.greedy = self.offer(self._sweep(sweep))
        if self.horizon.is_unruled and self.greedy and self.held:
            self.greedy = self.best_of_each_period([self.greedy, self.held])
        if self.greedy:
            self.best.keep_below(self.greedy)
            if self.held and not self.greedy.verdict.moves:  # it is the held schedule, solved again
                self.held = min(self.held, self.greedy, key=lambda one: one.verdict.energy_mwh)

    def get_past(self, period: int) -> None:
        """Sweep with this dead end in sight, until a sweep gets further."""
        random, plan = self._random, plans.holding(self.horizon)
        firsts = [0, period, *(random.randrange(period + 1) for _ in range(_ATTEMPTS - 2))]
        for attempt, first in enumerate(firsts if period else ()):
            outlook = self._outlook(plan, 1.0, end=period + 1)
            sweep = Sweep(outlook=outlook, first=first, patience=4 + 2 * attempt, thorough=False)
            if len(path := self._sweep(sweep)) > period:
                self.offer(path)
                return

    def look_ahead(self, no_rule_mwh: float | None) -> None:
        """Sweep along a plan, and recombine the outcome with the best schedule, while that pays.

        The effort suits what is at stake, which the energy without the rule shows.
        """
        horizon, energy, fruitless = self.horizon, self.best.energy_mwh, 0
        bold = no_rule_mwh is None or energy - no_rule_mwh > _MUCH * abs(energy)
        repeats = max(_DAY // len(horizon), 1)  # the sweeps that cost as much as one of a day
        patience = min(repeats, _PATIENCE) * (_PERSISTENCE if bold or horizon.has_budget else 1)
        most = _MAX_SWEEPS
        if self.stepper.clock.limit == math.inf:
            most = min(max(repeats * _SWEPT_BUSES // len(horizon.study.network.buses), 1), most)
        may_restart = horizon.space.regions.whole  # on a large grid, brief searches are too weak
        fresh: list[Path] = []  # the outcome of the last sweep, if that started afresh
        for number in range(most):
            if self.best.schedule is None or fruitless >= patience:
                return
            known, energy = [self.best.schedule.path, *fresh], self.best.energy_mwh
            afresh = may_restart and (number == 0 or (bold and repeats == 1 and fruitless % 2 == 1))
            plan, first, boldness = self._next_plan(known, afresh)
            sweep = Sweep(
                plan=plan,
                outlook=self._outlook(plan, boldness if bold or number else 1.0, len(horizon)),
                first=first,
                thorough=False,
                share=1 - _SHARE_FOR_REST,
                resolution=0.0 if bold or repeats > 1 else COARSE,
            )
            path = self._sweep(sweep)
            fresh = [path] if self.offer(path) and afresh else []
            self.offer(recombined(self.stepper, [*known, path]))
            notable = energy - self.best.energy_mwh > _NOTABLE * abs(energy)
            fruitless = 0 if notable else fruitless + 1

    def _next_plan(self, known: list[Path], afresh: bool) -> tuple[Ints, int, float]:
        """Return a plan, the first period in which to look for other moves, and a boldness.

        Each known path is refined once, as a worse one may lead further. Then the best is mutated.
        """
        if afresh:
            return plans.holding(self.horizon), 0, _BOLDNESS
        for path in known:
            if (key := path.levels.tobytes()) not in self._refined:
                self._refined.add(key)
                return path.levels, 0, 1.0
        boldness = self._random.choice([1.0, _BOLDNESS ** self._random.uniform(0, 2)])
        return *plans.mutated(self.horizon, known[0].levels, self._random), boldness

    def _outlook(self, plan: Ints, boldness: float, end: int) -> Outlook:
        dead_ends = self._dead_ends[-_DEAD_ENDS_IN_SIGHT:]
        return Outlook(self.horizon, plan, self._starts, dead_ends, end, boldness)

    def _sweep(self, sweep: Sweep) -> Path:
        path, dead_end = swept(self.stepper, sweep, self._random)
        self.sweeps += sweep.outlook is not None
        if dead_end:
            if self.dead_end is None or dead_end.period > self.dead_end.period:
                self.dead_end = dead_end
            if dead_end.period not in self._dead_ends:
                self._dead_ends.append(dead_end.period)
        # A load keeps its first start for good, so that all workers score a later period alike.
        for period, load in enumerate(self.horizon.load.tolist()):
            state = path.scores[period].state if period < len(path) else None
            self._starts.setdefault(load, state and FarIterate.of(state))
        return path
