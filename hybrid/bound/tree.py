"""Branch-and-bound. Each point whose loss is below the cutoff lies in a node that is kept."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hybrid.bound.branching import PseudoCosts, Split, splits, worth
from hybrid.bound.choices import Domain
from hybrid.bound.jobs import Relaxed
from hybrid.bound.solves import Solves
from hybrid.grid import Floats

# A tap's flow is worth bounding where its phase shift hides this share of a node's gap, and all
# such taps together hide the second share.
_SHARE_OF_ONE, _SHARE_OF_ALL = 0.02, 0.3
_MAX_NODES = 32  # in one round; only a sixteenth of a tree is taken, as the rest may be pruned


@dataclass(frozen=True, order=True)
class Node:
    bound_mw: float
    domain: Domain = field(compare=False)
    # The node's gap when each tap's flow was last bounded. It is bounded again at half of that.
    tightened_at_mw: Floats = field(compare=False)
    relaxed: Relaxed | None = field(default=None, compare=False)  # None until it is solved


# One way to cover a node with others, by a split or else by itself. None is an empty domain.
_Cover = tuple[Split | None, list[Node | None]]


class Tree:
    """The rounds depend on the study and the cutoff alone, and so not on who solves them."""

    def __init__(self, solves: Solves, whole: Domain, bound_mw: float) -> None:
        self.cutoff_mw = math.inf
        self._solves, self._choices = solves, solves.choices
        self._costs = PseudoCosts()
        self._open = [Node(bound_mw, whole, np.full(whole.flows.shape[1], np.inf))]
        self.unsplit_mw = math.inf  # the least bound of the nodes that no split would raise

    @property
    def bound_mw(self) -> float:
        return min(self.cutoff_mw, self.unsplit_mw, *(node.bound_mw for node in self._open[:1]))

    def weakest(self, most: int) -> list[Node]:
        """Return the nodes of a round of about so many solves, or none if the tree is done."""
        count = min(max(len(self._open) // 16, 2), _MAX_NODES, max(most // 2, 1))
        return [node for node in heapq.nsmallest(count, self._open) if self._gap_mw(node) > 0]

    def expand(self, most: int) -> None:
        """Replace the weakest nodes with tighter ones, in about so many solves."""
        nodes = [heapq.heappop(self._open) for _ in self.weakest(most)]
        pairs = max(most // (2 * max(len(nodes), 1)), 1)
        nodes = self._tightened(nodes, pairs)
        plans = [self._covers(node, pairs) for node in nodes]
        parts = [part for covers in plans for _, cover in covers for part in cover if part]
        found = iter(self._solves.least_losses([part.domain for part in parts], self.cutoff_mw))
        for node, covers in zip(nodes, plans, strict=True):
            if not covers:
                self.unsplit_mw = min(self.unsplit_mw, node.bound_mw)
                continue
            solved = [
                (split, [part and _solved(part, next(found)) for part in cover])
                for split, cover in covers
            ]
            for child in self._children(node, solved):
                heapq.heappush(self._open, child)

    def _gap_mw(self, node: Node) -> float:
        return self.cutoff_mw - node.bound_mw if node.bound_mw < self.cutoff_mw else 0.0

    def _scale_mw(self, node: Node) -> float:
        """The gain that would prune a node, or a stand-in while that is unknown."""
        known = [gap for gap in (self._gap_mw(node), abs(node.bound_mw)) if gap < math.inf]
        return known[0] if known else 1.0

    def _tightened(self, nodes: Sequence[Node], most: int) -> list[Node]:
        """Bound the flows of the taps that act as phase shifters, which takes that freedom away."""
        loose = [self._loose_taps(node)[:most] for node in nodes]
        asked = [(node.domain, tap) for node, own in zip(nodes, loose, strict=True) for tap in own]
        found = iter(self._solves.flow_ranges(asked, self.cutoff_mw))
        tightened = []
        for node, taps in zip(nodes, loose, strict=True):
            flows, at_mw = node.domain.flows.copy(), node.tightened_at_mw.copy()
            for tap in taps:
                low, high = next(found)
                flows[:, tap] = max(flows[0, tap], low), min(flows[1, tap], high)
                at_mw[tap] = self._gap_mw(node)
            domain = replace(node.domain, flows=flows)
            tightened.append(Node(node.bound_mw, domain, at_mw) if taps else node)
        return tightened

    def _loose_taps(self, node: Node) -> list[int]:
        if node.relaxed is None or node.relaxed.shift_gains_mw is None:
            return []
        gap = self._gap_mw(node)
        gains = np.where(gap < node.tightened_at_mw / 2, node.relaxed.shift_gains_mw, 0)
        taps = [tap for tap in np.argsort(-gains).tolist() if gains[tap] > _SHARE_OF_ONE * gap]
        return taps if gains[taps].sum() > _SHARE_OF_ALL * gap else []

    def _covers(self, node: Node, most: int) -> list[_Cover]:
        if node.relaxed is None:
            return [(None, [node])]
        domain, weights = node.domain, node.relaxed.weights
        if weights is None:
            weights = domain.allowed.astype(float)
        found = list(splits(self._choices, domain, weights))
        covers: list[_Cover] = []
        for split in self._costs.shortlist(found, self._scale_mw(node), most):
            halves = self._choices.halves(domain, split.position)
            covers.append((split, [replace(node, domain=one) if one else None for one in halves]))
        return covers

    def _children(self, node: Node, covers: Sequence[_Cover]) -> list[Node]:
        """Keep the best cover, with all that the others have proven."""
        scale, rated = self._scale_mw(node), []
        for split, cover in covers:
            gains = [_gain_mw(node, part, scale) for part in cover]
            if split:
                self._costs.learn(split, gains)
            rated.append((worth(gains, scale), [one for one in cover if one and self._gap_mw(one)]))
        if not all(kept for _, kept in rated):
            return []
        bound_mw = max(min(kept).bound_mw for _, kept in rated)
        # A split with one half pruned narrows the node for nothing.
        children = [kept[0] for _, kept in rated if len(kept) == 1]
        if len(children) > 1:
            allowed = np.all([child.domain.allowed for child in children], axis=0)
            domain = self._choices.narrowed(replace(node.domain, allowed=allowed))
            children = [replace(node, domain=domain, relaxed=None)] if domain else []
        elif not children:
            children = max(rated, key=lambda pair: pair[0])[1]
        return [replace(child, bound_mw=max(child.bound_mw, bound_mw)) for child in children]


def _solved(node: Node, relaxed: Relaxed) -> Node:
    """A node's bound holds for its parts, so it stands in for a solve that failed."""
    return replace(node, bound_mw=max(node.bound_mw, relaxed.bound_mw), relaxed=relaxed)


def _gain_mw(node: Node, part: Node | None, most: float) -> float:
    if part is None:
        return most
    return min(part.bound_mw - node.bound_mw, most) if part.bound_mw > node.bound_mw else 0.0
