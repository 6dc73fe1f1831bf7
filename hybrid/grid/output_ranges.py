"""The active and reactive outputs that a study allows the generators at each bus."""

from functools import cached_property

import numpy as np

from hybrid.grid.devices import Hold
from hybrid.grid.network import Flags, Floats, Network
from hybrid.grid.sources import Limits, Scaling, curve_change, summed, widest_limits
from hybrid.options.rules import Rules


class OutputRanges:
    """The part of `Study` that follows from these three of its fields."""

    network: Network
    rules: Rules
    holds: tuple[Hold, ...]

    @cached_property
    def reactive_laws(self) -> Limits:
        """What the generators at each bus can give together at their schedule, in MVAr."""
        units = self.network.generators
        laws = summed(self.network, units.min_mvar), summed(self.network, units.max_mvar)
        for hold in self.holds:
            for law in laws if hold.mvar is not None else ():
                law.nominal[hold.bus], law.linear[hold.bus], law.square[hold.bus] = hold.mvar, 0, 0
        return laws

    @cached_property
    def curved_buses(self) -> Flags:
        """Mark the buses whose active output is free, and moves their reactive limits."""
        has_curve = np.array([curve is not None for curve in self.network.generators.curve], float)
        curved: Flags = (self.network.sum_at_buses(has_curve) > 0) & (self.slack_shares > 0)
        curved[[hold.bus for hold in self.holds if hold.mvar is not None]] = False
        return curved

    def along_curves(self, limits: Limits, mw: Floats) -> Limits:
        """Move limits from the buses' scheduled active outputs to these."""
        change = np.zeros((2, len(mw)))
        for bus in np.flatnonzero(self.curved_buses).tolist():
            change[:, bus] = curve_change(self.network, bus, float(mw[bus]))
        low, high = limits
        return low.raised(change[0]), high.raised(change[1])

    def reactive_limits_at(self, vm: Floats, mw: Floats) -> tuple[Floats, Floats]:
        low, high = self.along_curves(self.reactive_laws, mw)
        return low.at(vm), high.at(vm)

    @cached_property
    def reactive_limits(self) -> tuple[Floats, Floats]:
        """The same at 1 p.u. Where the active output moves them, they are at their widest."""
        low, high = self.reactive_laws
        if not self.curved_buses.any():
            return low.nominal, high.nominal
        least, most = widest_limits(self.network)
        unbounded = np.where(low.varies | high.varies, np.inf, 0)
        return (
            np.where(self.curved_buses, least - unbounded, low.nominal),
            np.where(self.curved_buses, most + unbounded, high.nominal),
        )

    @cached_property
    def reactive_range(self) -> tuple[Floats, Floats]:
        """What an answer may use of that."""
        whole, middle = self.reactive_limits, self.less_reserve(*self.reactive_limits)
        low, high = np.where(self.curved_buses, whole, middle)
        return low, high

    def less_reserve(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """A range without an end has no middle, and stays whole."""
        kept = self.rules.reserve * np.nan_to_num(high / 2 - low / 2, posinf=0.0)  # no overflow
        return low + kept, high - kept

    @cached_property
    def reactive_scaling(self) -> Scaling:
        pairs = zip(self.reactive_laws, self.reactive_limits, strict=True)
        return Scaling.between(*(law._replace(nominal=limit) for law, limit in pairs))

    @cached_property
    def active_range(self) -> tuple[Floats, Floats]:
        """Likewise in MW: the schedule, but at a slack anything, or its limits if rebalanced."""
        network = self.network
        units, slack = network.generators, network.buses.is_slack
        low, high = map(network.sum_at_buses, (units.min_mw, units.max_mw))
        if not self.rules.rebalance:
            low[:], high[:] = -np.inf, np.inf
        scheduled = network.sum_at_buses(units.mw)
        return np.where(slack, low, scheduled), np.where(slack, high, scheduled)

    def active_range_at(self, mw: Floats) -> tuple[Floats, Floats]:
        """The same, where a distributed slack shares out what these outputs add to the schedule."""
        network = self.network
        if not (distributed := self.distributed_slack).any():
            return self.active_range
        scheduled = network.sum_at_buses(network.generators.mw)
        added = np.bincount(network.island, np.where(distributed, mw - scheduled, 0))
        due = scheduled + self.slack_shares * added[network.island]
        low, high = np.where(distributed, due, self.active_range)
        return low, high

    @property
    def distributed_slack(self) -> Flags:
        """The buses that share a slack's work, and that slack itself."""
        return np.asarray(self.slack_shares != self.network.buses.is_slack)

    @cached_property
    def slack_shares(self) -> Floats:
        """Each bus's share of what its slack has to make up: 1 at a slack, unless distributed.

        Rebalancing replaces the dispatch, and with it the file's weights.
        """
        network = self.network
        island, slack = network.island, network.buses.is_slack
        weights = network.sum_at_buses(network.generators.slack_weight)
        total = np.bincount(island, weights)[island]
        shared = (total > 0) & (np.bincount(island, slack)[island] == 1)
        shared &= not self.rules.rebalance
        return np.asarray(np.divide(weights, total, out=slack.astype(float), where=shared))
