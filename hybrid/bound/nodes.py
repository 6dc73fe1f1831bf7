"""A node of the tree, and what has been tried to narrow it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hybrid.bound.choices import Domain
from hybrid.bound.jobs import Priced, Relaxed
from hybrid.bound.neighbourhood import Neighbourhood
from hybrid.bound.probing import KINDS
from hybrid.bound.relaxation import Relaxation
from hybrid.bound.tightening import Task
from hybrid.grid import Floats

# A tap's flow is worth bounding where its phase shift hides this share of a node's gap, and all
# such taps together hide the second share.
_SHARE_OF_ONE, _SHARE_OF_ALL = 0.02, 0.3
_GOOD_GAIN = 0.1  # of a node's gap
_MAX_MISSES = 3
_HUGE = 1e300  # stands for an unknown gap, which must not count as having shrunk
_AGAIN = 0.7  # of the gap at which a place was last looked at within the whole grid


@dataclass(frozen=True)
class Reach:
    """How far around each of some places the next solve looks. It looks further each time."""

    growth: float
    hops: Floats
    gaps_mw: Floats  # the gap when it last saw the whole grid

    @classmethod
    def blank(cls, places: int, growth: float) -> "Reach":
        return cls(growth, np.ones(places), np.full(places, np.inf))

    def at(self, gap_mw: float) -> Floats:
        """Return the hops, but none for a place that has little to gain since it saw the grid."""
        return np.where(gap_mw <= _AGAIN * self.gaps_mw, self.hops, 0)

    def after(self, seen: Mapping[int, Neighbourhood], gap_mw: float) -> "Reach":
        hops, gaps = self.hops.copy(), self.gaps_mw.copy()
        hops[list(seen)] = np.ceil(hops[list(seen)] * self.growth)
        gaps[[place for place, around in seen.items() if around.is_closed]] = min(gap_mw, _HUGE)
        return replace(self, hops=hops, gaps_mw=gaps)


@dataclass(frozen=True)
class Record:
    """What narrowing has done for a node and its ancestors."""

    tap_gaps_mw: Floats  # the gap when each tap's active flow was last bounded
    branches: Reach
    probes: Reach
    misses: int = 0  # tightenings in a row that gained little

    @classmethod
    def blank(cls, relaxation: Relaxation) -> "Record":
        circuit = relaxation.circuit
        return cls(
            np.full(len(circuit.tapped), np.inf),
            Reach.blank(len(circuit.from_node), growth=3),
            Reach.blank(KINDS * relaxation.choices.count, growth=1.3),
        )

    @property
    def exhausted(self) -> bool:
        return self.misses >= _MAX_MISSES

    def loose_taps(self, relaxed: Relaxed | None, gap_mw: float) -> list[int]:
        """List the taps that act as phase shifters. One is bounded again at half of the gap."""
        if relaxed is None or relaxed.shift_gains_mw is None:
            return []
        gains = np.where(gap_mw < self.tap_gaps_mw / 2, relaxed.shift_gains_mw, 0)
        taps = [tap for tap in np.argsort(-gains).tolist() if gains[tap] > _SHARE_OF_ONE * gap_mw]
        return taps if gains[taps].sum() > _SHARE_OF_ALL * gap_mw else []

    def after_taps(self, taps: list[int], gap_mw: float) -> "Record":
        gaps = self.tap_gaps_mw.copy()
        gaps[taps] = gap_mw
        return replace(self, tap_gaps_mw=gaps)

    def after_tightening(self, tasks: Sequence[Task], gap_mw: float, gain: float) -> "Record":
        """The gain is a share of the gap."""
        branches = self.branches.after({task.branch: task.place for task in tasks}, gap_mw)
        misses = 0 if gain >= _GOOD_GAIN else self.misses + (1 if tasks else _MAX_MISSES)
        return replace(self, branches=branches, misses=misses)


@dataclass(frozen=True, order=True)
class Node:
    bound_mw: float
    domain: Domain = field(compare=False)
    record: Record = field(compare=False)
    relaxed: Relaxed | None = field(default=None, compare=False)  # None until it is solved

    @property
    def priced(self) -> Priced | None:
        return self.relaxed.priced if self.relaxed else None

    def solved(self, relaxed: Relaxed) -> "Node":
        """A node's bound holds for its parts, so it stands in for a solve that failed."""
        return replace(self, bound_mw=max(self.bound_mw, relaxed.bound_mw), relaxed=relaxed)

    def gap_mw(self, cutoff_mw: float) -> float:
        return cutoff_mw - self.bound_mw if self.bound_mw < cutoff_mw else 0.0

    def scale_mw(self, cutoff_mw: float) -> float:
        """The gain that would prune the node, or a stand-in while that is unknown."""
        known = [gap for gap in (self.gap_mw(cutoff_mw), abs(self.bound_mw)) if gap < np.inf]
        return known[0] if known else 1.0

    def gain_mw(self, part: "Node | None", cutoff_mw: float) -> float:
        """How much higher a part's bound is. None is an empty part."""
        most = self.scale_mw(cutoff_mw)
        if part is None:
            return most
        return min(part.bound_mw - self.bound_mw, most) if part.bound_mw > self.bound_mw else 0.0
