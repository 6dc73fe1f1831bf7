"""The discrete choices of a study, and the part of them that a node of the tree has left.

A *control* is a device, or a group of tied taps. It takes one of its *positions*. A *setting* is
what one position means for one device.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hybrid.bound.circuit import Circuit
from hybrid.grid import Flags, Floats, Ints, Study
from hybrid.grid.devices import SETTING_TOLERANCE
from hybrid.verify import VOLTAGE_TOLERANCE


@dataclass(frozen=True, eq=False)
class Domain:
    """A set of operating points."""

    allowed: Flags  # for each position
    squares: Floats  # two rows: the least and the greatest |V|² at each node
    flows: Floats  # likewise in p.u., the active power at each end of a branch, then the reactive

    @property
    def ranges(self) -> Floats:
        return np.hstack([self.squares, self.flows])

    def within(self, ranges: Floats) -> "Domain":
        """Return the part of the domain that lies within these ranges too."""
        own, count = self.ranges, self.squares.shape[1]
        both = np.array([np.maximum(own[0], ranges[0]), np.minimum(own[1], ranges[1])])
        return Domain(self.allowed, both[:, :count], both[:, count:])

    def equals(self, other: "Domain") -> bool:
        return bool((self.allowed == other.allowed).all() and (self.ranges == other.ranges).all())

    def __and__(self, other: "Domain") -> "Domain":
        return replace(self, allowed=self.allowed & other.allowed).within(other.ranges)


class Choices:
    """Tables by position and by setting. The positions of a control are adjacent, and in order."""

    def __init__(self, study: Study, circuit: Circuit) -> None:
        self._circuit = circuit
        self.budget = study.rules.max_moves
        self.moves_matter = study.rules.rule or self.budget is not None
        tables = _level_tables(study)
        self.count = len(tables)
        self.control: Ints = np.repeat(np.arange(self.count), [len(rows) for _, rows in tables])
        self._starts = np.searchsorted(self.control, np.arange(self.count))

        positions = (zip(devices, row, strict=True) for devices, rows in tables for row in rows)
        settings = [(place, *pair) for place, pairs in enumerate(positions) for pair in pairs]
        columns = np.array(settings, dtype=np.int64).reshape(-1, 3)
        self.position, self.device, self.level = columns[np.argsort(columns[:, 1], stable=True)].T
        devices = [study.devices[device] for device in self.device]
        values = [device.values[level] for device, level in zip(devices, self.level, strict=True)]
        self.value: Floats = np.array(values, dtype=float)
        self.controlled_node = circuit.nodes([device.controlled_bus for device in devices])

        # Within its tolerance, a value this near to the initial one can pass for a hold.
        moved = abs(self.value - study.initial_settings[self.device]) > 2 * SETTING_TOLERANCE
        side = moved * np.array(list(map(study.trigger, devices, values)), dtype=np.int64)
        self.moves = np.bincount(self.position, moved, len(self.control))
        self._rule_low, self._rule_high = _rule_ranges(
            study, circuit.bus_rows[self.controlled_node], side
        )
        self.side = np.zeros(len(self.control), dtype=np.int64)  # the limit that a position needs
        self.side[self.position[moved]] = side[moved]

    def whole(self) -> Domain | None:
        """Return the domain of the whole study, or None if the rules alone leave it empty."""
        squares = np.array([self._circuit.vmin, self._circuit.vmax]) ** 2
        flows = np.outer([-1, 1], np.full(4 * len(self._circuit.from_node), np.inf))
        return self.narrowed(Domain(np.ones(len(self.control), dtype=bool), squares, flows))

    def voltage_range(self, domain: Domain, settings: Ints, nodes: Ints) -> tuple[Floats, Floats]:
        """Return the range of |V|² at a node for each of these settings, if it is the one taken."""
        low, high = domain.squares[:, nodes]
        ruled = nodes == self.controlled_node[settings]
        return (
            np.where(ruled, np.maximum(low, self._rule_low[settings]), low),
            np.where(ruled, np.minimum(high, self._rule_high[settings]), high),
        )

    def narrowed(self, domain: Domain) -> Domain | None:
        """Drop what the rule and the budget exclude. Return None if nothing is left."""
        if np.greater(*domain.ranges).any():
            return None
        settings, nodes = np.arange(len(self.device)), self.controlled_node
        firsts = np.flatnonzero(np.diff(self.device, prepend=-1))
        while True:
            least, most = self.voltage_range(domain, settings, nodes)
            allowed = domain.allowed.copy()
            allowed[self.position[least > most]] = False
            fewest = np.minimum.reduceat(np.where(allowed, self.moves, np.inf), self._starts)
            if np.isinf(fewest).any():
                return None
            if self.budget is not None:
                allowed &= self.moves - fewest[self.control] <= self.budget - fewest.sum()
            squares, live = domain.squares.copy(), allowed[self.position]
            least, most = np.where(live, least, np.inf), np.where(live, most, -np.inf)
            np.maximum.at(squares[0], nodes[firsts], np.minimum.reduceat(least, firsts))
            np.minimum.at(squares[1], nodes[firsts], np.maximum.reduceat(most, firsts))
            if (allowed == domain.allowed).all() and (squares == domain.squares).all():
                return domain
            domain = replace(domain, allowed=allowed, squares=squares)

    def parted(self, domain: Domain, positions: Ints) -> list[Domain | None]:
        """Return the part in which a control takes none of these positions, and the other part."""
        own = self.control == self.control[positions[0]]
        taken = np.zeros_like(own)
        taken[positions] = True
        return [
            self.narrowed(replace(domain, allowed=domain.allowed & ~(own & dropped)))
            for dropped in (taken, ~taken)
        ]

    def blends(
        self, domain: Domain, weights: Floats, least: float
    ) -> Iterator[tuple[int, Ints, Floats]]:
        """Yield each control that gives several positions so much weight, with their shares."""
        used = np.bincount(self.control, domain.allowed & (weights > least), self.count)
        for control in np.flatnonzero(used > 1).tolist():
            own = np.flatnonzero(domain.allowed & (self.control == control))
            yield control, own, weights[own] / weights[own].sum()

    def at_levels(self, domain: Domain, levels: Ints) -> Domain | None:
        """Return the part of the domain in which each device is at its given level."""
        allowed = domain.allowed.copy()
        allowed[self.position[self.level != levels[self.device]]] = False
        return self.narrowed(replace(domain, allowed=allowed))

    def nearest_levels(self, weights: Floats) -> Ints:
        """Round a blend: to the heaviest of holding, raising and lowering, and to its mean."""
        places, group = np.arange(len(weights)), 3 * self.control + self.side + 1
        total = np.bincount(group, weights)[group]
        mean = np.bincount(group, weights * places)[group] / total.clip(min=1e-12)
        taken = np.lexsort((abs(places - mean), -total, self.control))[self._starts]
        return np.asarray(self.level[np.isin(self.position, taken)])


def _level_tables(study: Study) -> list[tuple[list[int], list[list[int]]]]:
    """Return each control's devices, and their levels at each of its positions."""
    tables = [(tie.taps.tolist(), tie.levels.tolist()) for tie in study.ties]
    tied = {tap for taps, _ in tables for tap in taps}
    return tables + [
        ([place], [[level] for level in range(len(device.values))])
        for place, device in enumerate(study.devices)
        if place not in tied
    ]


def _rule_ranges(study: Study, bus_rows: Ints, side: Ints) -> tuple[Floats, Floats]:
    """Return the range of |V|² in which the rule allows a move to this side."""
    buses, reach = study.network.buses, study.rules.band + VOLTAGE_TOLERANCE
    limit = np.where(side > 0, buses.vmax[bus_rows], buses.vmin[bus_rows])
    ruled = (side != 0) & study.rules.rule
    low, high = np.maximum(limit - reach, 0) ** 2, (limit + reach) ** 2
    return np.where(ruled, low, 0.0), np.where(ruled, high, np.inf)
