"""What the search varies, and the repair that keeps it legal."""

from dataclasses import dataclass
from hashlib import blake2b
from random import Random

import numpy as np

from hybrid.encoding.regions import Regions
from hybrid.grid import Flags, Floats, Ints, Point, Study

_AT_LIMIT = 1e-5  # p.u.; an interior-point solution stops just short of a limit


@dataclass(frozen=True, eq=False)
class Genome:
    levels: Ints  # for each device, an index into its values
    pattern: Ints  # for each controlled bus: -1 at Vmin, 0 free, +1 at Vmax

    @property
    def key(self) -> bytes:
        """Equal for equal genomes, once they are repaired: the levels then imply the pattern."""
        return blake2b(self.levels.astype("<i2").tobytes(), digest_size=16).digest()


class Space:
    """The genomes of one study. Its tables are by device and then by level."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.rules = study.rules
        self.regions = Regions(study.network)
        devices = study.devices
        self.size = len(devices)
        self.counts = np.array([len(device.values) for device in devices], dtype=np.int64)
        shape = self.size, int(self.counts.max(initial=1))
        self.values = np.full(shape, np.nan)
        self.sides = np.zeros(shape, dtype=np.int64)  # the limit that a level needs; 0 is no move
        for row, device in enumerate(devices):
            self.values[row, : len(device.values)] = device.values
            self.sides[row, : len(device.values)] = [
                study.trigger(device, v) for v in device.values
            ]
        self.exists: Flags = ~np.isnan(self.values)
        self._distance = np.nan_to_num(
            abs(self.values - study.initial_settings[:, None]), nan=np.inf
        )
        self.rest = self._distance.argmin(axis=1)  # the level nearest to the initial value
        self.forced = self.side_of(self.rest) != 0  # the initial value is not an allowed one
        self.controlled = np.array([device.controlled_bus for device in devices], dtype=np.int64)
        self.buses, self.group = np.unique(self.controlled, return_inverse=True)

    def settings(self, levels: Ints) -> Floats:
        return self.values[np.arange(self.size), levels]

    def side_of(self, levels: Ints) -> Ints:
        return self.sides[np.arange(self.size), levels]

    def moves(self, levels: Ints) -> int:
        return int(np.count_nonzero(self.side_of(levels)))

    def fits_budget(self, levels: Ints) -> bool:
        return self.rules.max_moves is None or self.moves(levels) <= self.rules.max_moves

    def pins(self, pattern: Ints) -> Ints:
        """Spread a pattern over all the buses of the network."""
        pins = np.zeros(len(self.study.network.buses), dtype=np.int64)
        pins[self.buses] = pattern
        return pins

    def genome(self, levels: Ints) -> Genome:
        """Pair the levels with the pattern that their moves call for."""
        pattern = np.zeros(len(self.buses), dtype=np.int64)
        if self.rules.rule:
            sides = self.side_of(levels)
            pattern[self.group[sides != 0]] = sides[sides != 0]
        return Genome(levels, pattern)

    def held(self) -> Genome:
        """Return the genome with the fewest moves."""
        return self.repair(self.genome(self.rest))

    def rounded(self, point: Point, reach: float = _AT_LIMIT) -> Genome:
        """Round a continuous point, taking a bus within `reach` of a limit's band to be at it."""
        buses, reach = self.study.network.buses, reach + self.rules.band
        at_limit = [point.vm >= buses.vmax - reach, point.vm <= buses.vmin + reach]
        levels = np.nanargmin(abs(self.values - point.settings[:, None]), axis=1)
        return self.repair(Genome(levels, np.select(at_limit, [1, -1], 0)[self.buses]))

    def allowed(self, pattern: Ints) -> Flags:
        """Mark the levels that the rule allows under this pattern."""
        if not self.rules.rule:
            return self.exists
        fitting: Flags = (self.sides == 0) | (self.sides == pattern[self.group, None])
        return self.exists & fitting

    def repair(self, genome: Genome) -> Genome:
        """Return the genome made to obey the rule, as far as the study has one that does.

        The pattern overrules the levels, unless a device that cannot hold needs another limit.
        A bus where nothing moves is freed.
        """
        levels, pattern = genome.levels.copy(), genome.pattern.copy()
        for group in np.unique(self.group[self.forced]):
            pattern[group] = self._side_for_forced(group, int(pattern[group]), levels)
        allowed = self.allowed(pattern)
        illegal = ~allowed[np.arange(self.size), levels] & allowed.any(axis=1)
        levels[illegal] = np.where(allowed, self._distance, np.inf).argmin(axis=1)[illegal]
        return self.genome(levels)

    def trim(self, genome: Genome, random: Random) -> Genome:
        """Undo moves at random until the rest fit the budget. The surrogate chooses better."""
        if self.rules.max_moves is None:
            return genome
        levels = genome.levels.copy()
        optional = np.flatnonzero((self.side_of(levels) != 0) & ~self.forced).tolist()
        surplus = min(max(self.moves(levels) - self.rules.max_moves, 0), len(optional))
        undone = random.sample(optional, surplus)
        levels[undone] = self.rest[undone]
        return self.genome(levels)

    def _side_for_forced(self, group: int, wanted: int, levels: Ints) -> int:
        forced = np.flatnonzero(self.forced & (self.group == group))
        present = int(self.sides[forced[0], levels[forced[0]]])
        for side in (wanted or present, present, -present):
            if (self.sides[forced] == side).any(axis=1).all():
                return side
        return present
