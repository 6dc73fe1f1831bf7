"""Branch-and-bound. Each point whose loss is below the cutoff lies in a node that is kept."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hybrid.bound.branching import PseudoCosts, Split, splits, worth
from hybrid.bound.choices import Domain
from hybrid.bound.narrowing import Narrowing
from hybrid.bound.nodes import Node, Record
from hybrid.bound.solves import Solves

_MAX_NODES = 32  # in one round; only a sixteenth of a tree is taken, as the rest may be pruned
_MAX_MULTIPLIERS = 10**8  # of all open nodes together; a node without its own is only split

# One way to cover a node with others, by a split or else by itself. None is an empty domain.
_Cover = tuple[Split | None, list[Node | None]]


class Tree:
    """The rounds depend on the study and the cutoff alone, and so not on who solves them."""

    def __init__(self, solves: Solves, whole: Domain, bound_mw: float) -> None:
        self.cutoff_mw = math.inf
        self._solves, self._choices = solves, solves.choices
        self._costs = PseudoCosts()
        self._open = [Node(bound_mw, whole, Record.blank(solves.relaxation))]
        self.narrowing = Narrowing(solves)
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
        narrowing, cutoff_mw, alone = self.narrowing, self.cutoff_mw, len(self._open) == 1
        to_tighten, to_probe, to_split = [], [], []
        for node in (nodes := [heapq.heappop(self._open) for _ in self.weakest(most)]):
            if narrowing.needs_tightening(node, cutoff_mw, can_split=any(self._splits(node))):
                to_tighten.append(node)
            elif narrowing.needs_probing(node, cutoff_mw, alone=alone):
                to_probe.append(node)
            else:
                to_split.append(node)
        pairs = max(most // (2 * max(len(nodes), 1)), 1)
        self._keep(narrowing.tightened(to_tighten, cutoff_mw, 2 * pairs))
        self._keep(narrowing.probed(to_probe, cutoff_mw, 2 * pairs))
        self._split(narrowing.with_bounded_taps(to_split, cutoff_mw, pairs), pairs)

    def _split(self, nodes: Sequence[Node], pairs: int) -> None:
        plans = [self._covers(node, pairs) for node in nodes]
        parts = [part for covers in plans for _, cover in covers for part in cover if part]
        found = iter(self._solves.least_losses([part.domain for part in parts], self.cutoff_mw))
        for node, covers in zip(nodes, plans, strict=True):
            if not covers:
                self.unsplit_mw = min(self.unsplit_mw, node.bound_mw)
                continue
            solved = [
                (split, [part and part.solved(next(found)) for part in cover])
                for split, cover in covers
            ]
            self._keep(self._children(node, solved))

    def _gap_mw(self, node: Node) -> float:
        return node.gap_mw(self.cutoff_mw)

    def _splits(self, node: Node) -> list[Split]:
        weights = node.relaxed.weights if node.relaxed else None
        if weights is None:
            weights = node.domain.allowed.astype(float)
        return list(splits(self._choices, node.domain, weights))

    def _keep(self, nodes: Sequence[Node]) -> None:
        for node in filter(self._gap_mw, nodes):
            size = len(node.priced.multipliers) if node.priced else 0
            if node.relaxed and size * len(self._open) > _MAX_MULTIPLIERS:
                node = replace(node, relaxed=replace(node.relaxed, priced=None))
            heapq.heappush(self._open, node)

    def _covers(self, node: Node, most: int) -> list[_Cover]:
        if node.relaxed is None:
            return [(None, [node])]
        covers: list[_Cover] = []
        for split in self._costs.shortlist(self._splits(node), node.scale_mw(self.cutoff_mw), most):
            halves = self._choices.parted(node.domain, split.upper)
            covers.append((split, [replace(node, domain=one) if one else None for one in halves]))
        return covers

    def _children(self, node: Node, covers: Sequence[_Cover]) -> list[Node]:
        """Keep the best cover, with all that the others have proven."""
        scale, rated = node.scale_mw(self.cutoff_mw), []
        for split, cover in covers:
            gains = [node.gain_mw(part, self.cutoff_mw) for part in cover]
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
