"""What a step's settings will cost afterwards, judged at a few of the later periods."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from hybrid.grid import Flags, Ints
from hybrid.scheduling.horizon import Horizon
from hybrid.scheduling.workspace import Candidate
from hybrid.solvers.ipopt import Iterate

_CLASSES = 3  # of load; each costs an NLP and a surrogate for every candidate
_LARGE_GRID_CLASSES = 1


@dataclass(frozen=True, eq=False)
class Later:
    """A later period, which may stand for others like it."""

    planned: Candidate
    kept: Flags  # the devices that are not planned to move before it, and so keep their levels
    weight: float  # its hours, for each hour of the step's own period

    def candidate(self, levels: Ints) -> Candidate:
        planned, genome = self.planned, self.planned.genome
        levels = np.where(self.kept, levels, genome.levels)
        return Candidate.of(planned.load, levels, genome.pattern, planned.start)


class Outlook:
    """The later periods of every step, given the moves that are planned."""

    def __init__(
        self,
        horizon: Horizon,
        plan: Ints,
        starts: dict[int, Iterate | None],
        dead_ends: Collection[int],
        end: int,
        boldness: float,
    ) -> None:
        """`plan` has the levels of each period, and `starts` a solution for some of the loads.

        A dead end stands for itself alone. The periods from `end` on are left out. A `boldness`
        above 1 overrates the later periods, which favours a move that opens the way for others.
        """
        self._horizon, self._plan, self._starts, self._end = horizon, plan, starts, end
        self._boldness = boldness
        self._sides = horizon.sides_along(plan)
        self._moves_so_far = (self._sides != 0).cumsum(axis=0)
        self._count = _CLASSES if horizon.space.regions.whole else _LARGE_GRID_CLASSES
        mw = horizon.load_mw
        self._classes = np.digitize(mw, np.linspace(mw.min(), mw.max(), self._count + 1)[1:-1])
        for period in dead_ends:
            self._classes[horizon.load == horizon.load[period]] = self._count + period
        self._typical = {
            label: self._most_typical(np.flatnonzero(self._classes == label))
            for label in np.unique(self._classes).tolist()
        }

    def after(self, period: int) -> tuple[Later, ...]:
        horizon, rest = self._horizon, np.arange(period + 1, self._end)
        labels = self._classes[rest] if len(rest) > self._count else rest
        found = []
        for label in np.unique(labels).tolist():
            members = rest[labels == label]
            middle, alone = members[len(members) // 2], len(members) == 1
            load = int(horizon.load[middle if alone else self._typical[label]])
            # A pin lasts one period, so it would mislead in one that stands for many.
            pattern = horizon.pattern(self._sides[middle] * alone)
            kept = self._moves_so_far[middle] == self._moves_so_far[period]
            if pattern is not None and kept.any():
                levels = np.where(kept, 0, self._plan[middle])
                planned = Candidate.of(load, levels, pattern, self._starts.get(load))
                weight = self._boldness * horizon.hours[members].sum() / horizon.hours[period]
                found.append(Later(planned, kept, float(weight)))
        return tuple(found)

    def _most_typical(self, periods: Ints) -> int:
        mw, hours = self._horizon.load_mw[periods], self._horizon.hours[periods]
        return int(periods[abs(mw - np.average(mw, weights=hours)).argmin()])
