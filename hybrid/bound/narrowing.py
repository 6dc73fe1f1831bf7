"""Narrow nodes without splitting them, for as long as that gains more than splits would."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate

from hybrid.bound.choices import Domain
from hybrid.bound.neighbourhood import Neighbourhood
from hybrid.bound.nodes import Node, Reach
from hybrid.bound.probing import Probe, probes
from hybrid.bound.solves import Solves
from hybrid.bound.tightening import active_flow_task

# Splits have the time of so many solves before the first tightening. A narrowing that closes less
# than this share of its node's gap then gives them up to so many times what it took.
_HEAD_START, _FULL_GAIN, _MAX_YIELD = 400, 0.3, 4
_URGENT = 0.1  # of a gap; where so much is beyond any split, they have no head start
_TIGHTENING_SOLVES = 36  # one tightening of a node takes about as long as so many of its solves
# Before a node is solved again, it is probed for so many solves, or this share of the time so far.
_PROBING_SOLVES, _PROBING_SHARE = 4, 1 / 3
_WAVES = 3  # of one probing; each knows what the last ruled out, and which probes failed
_LEAST_WAVE = 4  # probes; with fewer, workers would wait for each other


class Narrowing:
    """Each method returns the nodes that are not empty, and takes about `most` solves for each."""

    def __init__(self, solves: Solves) -> None:
        self._solves = solves
        self._tighten_at = self._probe_at = 0.0
        self._fruitful = True  # the last probing ruled something out
        self._probing_gain = 1.0  # of the last probing, as a share of the gap
        self.unsplittable_mw = 0.0  # the part of the gap that is known to lie in the network

    def needs_tightening(self, node: Node, cutoff_mw: float, *, can_split: bool) -> bool:
        if not (node.relaxed and node.relaxed.burns and node.priced):
            return False
        if not can_split:
            return not node.record.exhausted
        if self._probing_gain > _FULL_GAIN / 2 and self.needs_probing(node, cutoff_mw, alone=True):
            return False
        gap_mw, solves = node.gap_mw(cutoff_mw), self._solves
        urgent = self.unsplittable_mw > _URGENT * gap_mw
        due_at = max(self._tighten_at, 0 if urgent else _HEAD_START * solves.relaxation.seconds)
        return solves.seconds >= due_at and not node.record.loose_taps(node.relaxed, gap_mw)

    def needs_probing(self, node: Node, cutoff_mw: float, *, alone: bool) -> bool:
        """What the only node rules out holds for the whole tree, so it need not wait its turn."""
        gap_mw = node.gap_mw(cutoff_mw)
        hops = node.record.probes.at(gap_mw)
        due = (alone and self._fruitful) or self._solves.seconds >= self._probe_at
        due = due and not node.record.loose_taps(node.relaxed, gap_mw)
        return due and any(hops[probe.number] for probe in self._probes(node))

    def tightened(self, nodes: Sequence[Node], cutoff_mw: float, most: int) -> list[Node]:
        """Narrow the ranges of the branches that burn power, and solve the nodes again."""
        solves = self._solves
        seconds = min(most, _TIGHTENING_SOLVES) * solves.relaxation.seconds
        asked = [(n.priced, n.record.branches.at(n.gap_mw(cutoff_mw))) for n in nodes if n.priced]
        plans = solves.burning_tasks(asked, cutoff_mw, seconds)
        domains = solves.narrowed([(n.domain, own) for n, own in zip(nodes, plans, strict=True)])
        parts, kept = self._solved(nodes, domains, cutoff_mw), []
        for node, tasks, part in zip(nodes, plans, parts, strict=True):
            if part:
                gain = node.gain_mw(part, cutoff_mw) / node.scale_mw(cutoff_mw)
                record = node.record.after_tightening(tasks, node.gap_mw(cutoff_mw), gain)
                kept.append(replace(part, record=record))
                # A first look at a branch is cheap, and prepares the next.
                hops = node.record.branches.hops
                spent = sum(task.seconds for task in tasks if hops[task.branch] > 1)
                self._tighten_at = self._later(self._tighten_at, gain, spent if tasks else seconds)
        return kept

    def probed(self, nodes: Sequence[Node], cutoff_mw: float, most: int) -> list[Node]:
        """Rule moves out, and solve the nodes again that have lost any."""
        solves, each = self._solves, self._solves.relaxation.seconds
        seconds = min(most * each, max(_PROBING_SOLVES * each, _PROBING_SHARE * solves.seconds))
        began, outcomes = solves.seconds, [self._left(node, cutoff_mw, seconds) for node in nodes]
        parts, kept = self._solved(nodes, [domain for domain, _ in outcomes], cutoff_mw), []
        spent = (solves.seconds - began) / max(len(nodes), 1)
        for node, (_, reach), part in zip(nodes, outcomes, parts, strict=True):
            if part:
                kept.append(replace(part, record=replace(node.record, probes=reach)))
                gain = node.gain_mw(part, cutoff_mw) / node.scale_mw(cutoff_mw)
                self._probing_gain, self._fruitful = gain, not part.domain.equals(node.domain)
                self._probe_at = self._later(self._probe_at, gain, spent)
        return kept

    def with_bounded_taps(self, nodes: Sequence[Node], cutoff_mw: float, most: int) -> list[Node]:
        """Bound the flows of the taps that act as phase shifters, which takes that freedom away."""
        task = partial(active_flow_task, self._solves.relaxation, cutoff_mw=cutoff_mw)
        loose = [n.record.loose_taps(n.relaxed, n.gap_mw(cutoff_mw))[:most] for n in nodes]
        asked = [(n.domain, list(map(task, taps))) for n, taps in zip(nodes, loose, strict=True)]
        return [
            Node(node.bound_mw, domain, node.record.after_taps(taps, node.gap_mw(cutoff_mw)))
            if taps
            else node
            for node, taps, domain in zip(nodes, loose, self._solves.narrowed(asked), strict=True)
            if domain
        ]

    def _probes(self, node: Node) -> list[Probe]:
        if not (node.relaxed and node.priced) or node.relaxed.weights is None:
            return []
        return list(probes(self._solves.relaxation, node.domain, node.relaxed.weights))

    def _left(self, node: Node, cutoff_mw: float, seconds: float) -> tuple[Domain | None, Reach]:
        """Probe for so long, the quickest and heaviest first. One that fails looks further."""
        solves, gap_mw, reach = self._solves, node.gap_mw(cutoff_mw), node.record.probes
        domain: Domain | None = node.domain
        waiting, until = self._probes(node), solves.seconds + seconds
        places: dict[int, Neighbourhood] = {}
        while domain and node.priced and solves.seconds < until:
            hops = reach.at(gap_mw)
            waiting = [p for p in waiting if hops[p.number] and domain.allowed[p.positions].any()]
            if not waiting:
                break
            for probe in waiting:
                if probe.number not in places:
                    nodes = solves.relaxation.nodes_of(probe.control)
                    around = Neighbourhood.around(solves.relaxation, nodes, hops[probe.number])
                    places[probe.number] = around
            waiting.sort(key=lambda probe: places[probe.number].seconds / probe.weight**0.5)
            ends = accumulate(places[probe.number].seconds for probe in waiting)
            wave = waiting[: max(sum(end <= seconds / _WAVES for end in ends), _LEAST_WAVE)]
            asked = [(probe, places.pop(probe.number)) for probe in wave]
            domain = solves.probed(node.priced, domain, cutoff_mw, asked)
            reach = reach.after({probe.number: place for probe, place in asked}, gap_mw)
        return domain, reach

    def _solved(
        self, nodes: Sequence[Node], domains: Sequence[Domain | None], cutoff_mw: float
    ) -> list[Node | None]:
        """Solve each node in its new domain, unless that is empty or the same as before."""
        pairs = list(zip(nodes, domains, strict=True))
        new = [domain for node, domain in pairs if domain and not domain.equals(node.domain)]
        found = dict(zip(new, self._solves.least_losses(new, cutoff_mw), strict=True))
        parts = [replace(node, domain=domain) if domain else None for node, domain in pairs]
        return [
            one.solved(found[one.domain]) if one and one.domain in found else one for one in parts
        ]

    def _later(self, due_at: float, gain: float, spent: float) -> float:
        """Put a narrowing off by the time that it owes to the splits."""
        times = min(_FULL_GAIN / max(gain, 1e-9) - 1, _MAX_YIELD)
        return max(due_at, self._solves.seconds) + max(times, 0) * spent
