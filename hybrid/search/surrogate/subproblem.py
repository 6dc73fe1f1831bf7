"""The part of the problem that one guided mutation works on."""

from dataclasses import dataclass

import numpy as np

from hybrid.grid import Floats, Ints
from hybrid.options.rules import MIN_GAIN_MW
from hybrid.search.encoding.genome import Genome, Space
from hybrid.search.surrogate.kkt import Condensed, Linearisation
from hybrid.search.surrogate.quadratic import NO_CEILING, Estimate, Surrogate

# At a price alone, a move would pay for missing a limit by a hair, as beside a very short branch.
_MISS = 1e-7  # p.u.
_MISS_MW = 100.0


@dataclass(frozen=True, eq=False)
class Trial:
    levels: Ints  # of the subproblem's devices
    estimate: Estimate
    merit: float  # the estimated cost, with a charge for each move and a fine for a missed limit
    fine: float


class Subproblem:
    """Some devices, the limited variables around them, and their surrogate at a solved genome.

    Its tables have a row for each of its devices and a column for each level.
    """

    def __init__(
        self,
        system: Linearisation,
        space: Space,
        genome: Genome,
        columns: Ints,
        devices: Ints,
    ) -> None:
        """Both ascend. `columns` has each controlled voltage, and `devices` whole ties."""
        scorer, state = system.scorer, system.state
        self.rules = space.rules
        self._clock = scorer.clock
        self._fine = 0.0 if space.regions.whole else _MISS_MW  # where a repair takes a dear NLP
        self.columns, self.devices = columns, devices
        self.each = np.arange(len(devices))
        self.changes = space.values[devices] - state.x[scorer.layout.settings[devices], None]
        self.legal = space.legal[devices]
        self.sides = space.sides[devices]
        self.rest = space.rest[devices]
        self.forced = space.forced[devices]
        self._ties = ties = space.ties
        together = ties.group[devices, None] == ties.group[devices]
        # Column d is how all the settings change with a unit change of d.
        self.directions = together * ties.travel[devices, None] / ties.travel[devices]
        self.tie_sizes = together.sum(axis=1)
        buses = space.controlled[devices]
        self.rows = np.searchsorted(columns, scorer.layout.vm[buses])
        self.mates = (buses[:, None] == buses) & ~np.eye(len(buses), dtype=bool)

        pins = space.pins(genome.pattern)
        self.model = Surrogate(Condensed(system, columns, devices), scorer.price)
        pins[buses] = 0
        lower, upper = scorer.box(*scorer.setting_range, pins)
        self.lower, self.upper = (bound[columns] / scorer.unit[columns] for bound in (lower, upper))

    def side_of(self, levels: Ints) -> Ints:
        return self.sides[self.each, levels]

    def bounds(self, sides: Ints) -> tuple[Floats, Floats]:
        """Return the rows' bounds, with each device's bus pinned to this side."""
        lower, upper = self.lower.copy(), self.upper.copy()
        if self.rules.rule:
            low, high = self.rows[sides < 0], self.rows[sides > 0]
            upper[low] = np.minimum(self.lower[low] + self.rules.band, self.upper[low])
            lower[high] = np.maximum(self.upper[high] - self.rules.band, self.lower[high])
        return lower, upper

    def at(self, levels: Ints, ceiling: float = NO_CEILING) -> Trial | None:
        """Price these levels. None means: no better than `ceiling`."""
        self._clock.check()
        sides = self.side_of(levels)
        charge = MIN_GAIN_MW * int(np.count_nonzero(sides))
        change = self.changes[self.each, levels]
        lower, upper = self.bounds(sides)
        if (estimate := self.model.estimate(change, lower, upper, ceiling - charge)) is None:
            return None
        rows, fine = estimate.rows, self._fine
        if fine and np.maximum(lower - rows, rows - upper).max() <= _MISS:
            fine = 0.0
        merit = estimate.cost + charge + fine
        return None if fine and merit > ceiling else Trial(levels, estimate, merit, fine)

    def changed(
        self, trial: Trial, device: int, level: int, ceiling: float = NO_CEILING
    ) -> Trial | None:
        levels = trial.levels.copy()
        if self.tie_sizes[device] > 1:
            taps, row = self._ties.row_with(int(self.devices[device]), level)
            levels[self.devices.searchsorted(taps)] = row
        levels[device] = level
        return self.at(levels, ceiling)
