"""Narrow the ranges of a domain by interval arithmetic, which takes no solve.

A branch carries what its bus has left after the other branches, and passes that on less its own
loss. So the flows of every radial part are known closely, and the relaxation can burn no power
there. A range that a solve has narrowed spreads in the same way.

Parallel branches without a tap changer share their flow in a fixed way. They are taken as one
*corridor*, which has a number for each of its two ends.
"""

from dataclasses import replace

import numpy as np

from hybrid.bound import intervals
from hybrid.bound.balances import Demand, supply_ranges
from hybrid.bound.choices import Choices, Domain
from hybrid.bound.circuit import Circuit
from hybrid.bound.hull import Hull
from hybrid.bound.intervals import OUTWARDS, common, common_by, parts, product, spanned_by
from hybrid.bound.program import THIN
from hybrid.grid import Flags, Floats, Study

_ROUNDS = 12  # each reaches one branch further
_ROUNDING = 1e-10  # p.u.; far more than one round's
_ROOM = 0.01  # p.u. around a flow; the solver needs an interior, and this burns next to nothing
_MOST_BURN = 0.2  # p.u.; ranges that let a branch burn more are not worth their rows


class Propagation:
    """An array of flows has an axis for the two limits, one for P and Q, and one for the ends."""

    def __init__(
        self, study: Study, circuit: Circuit, choices: Choices, hull: Hull, demand: Demand
    ) -> None:
        self._circuit, self._choices, self._hull = circuit, choices, hull
        sections, count = circuit.sections, len(circuit.from_node)
        node = np.append(circuit.from_node, circuit.to_node)
        gain = np.append(sections.gain, np.ones(count))
        changer = np.zeros(count)
        changer[circuit.tapped] = 1 + circuit.tapped
        keys = np.array([node, gain.real, gain.imag, np.tile(changer, 2)])
        keys = np.vstack([keys, np.roll(keys, count, axis=1)])
        _, first, self._end = np.unique(keys, return_index=True, return_inverse=True, axis=1)
        self._node, self._other = node[first], np.roll(self._end, count)[first]
        self._gain = np.tile(np.abs(gain[first]) ** 2, (2, 1))  # from |V|² to that behind the ratio

        admittance = np.tile(1 / sections.impedance, 2)
        total = np.zeros(len(first), dtype=complex)
        np.add.at(total, self._end, admittance)
        self._share = np.conj(admittance / total[self._end])
        self._impedance = np.array([parts(np.reciprocal(total))] * 2)
        self._tap = choices.device[: len(hull.branch)]
        self._tap_ends = self._end[[circuit.tapped, circuit.tapped + count]]
        impedance = spanned_by(self._tap, parts(hull.sections.impedance), len(circuit.tapped))
        self._impedance[..., self._tap_ends] = impedance[:, :, None]

        play = parts(demand.play) + hull.flow_errors
        self._supply = supply_ranges(study, circuit) - parts(demand.constant)
        self._supply += OUTWARDS[..., None] * play
        self._linear, square = parts(demand.linear)[None], demand.square.copy()
        np.add.at(square, node, (sections.leakage * (changer == 0)).ravel())
        self._square = parts(square)
        shunt = choices.device[len(self._tap) :] - len(circuit.tapped)
        switched = demand.slope[shunt] * choices.value[len(self._tap) :]
        self._by_setting = parts(np.hstack([hull.sections.leakage, [switched, 0 * switched]]))

    def narrowed(self, domain: Domain) -> Domain | None:
        """Return None if no point is left."""
        if np.greater(*domain.ranges).any():
            return None
        given = domain.flows.reshape(2, 2, -1)
        flows = intervals.unknown(2, len(self._node))
        flows = common_by(self._end, intervals.rotated(given, np.reciprocal(self._share)), flows)
        squares, (gain, admittance) = domain.squares, self._at_settings(domain)
        with np.errstate(all="ignore"):
            for _ in range(_ROUNDS):
                before = flows, squares
                flows = common(flows, self._left_by_buses(flows, squares, admittance))
                behind = product(gain, squares[:, self._node])
                flows = common(flows, self._passed_on(flows, behind))
                across = product(self._across(flows, behind), 1 / gain)
                squares = common_by(self._node, across + _ROUNDING * OUTWARDS, squares)
                if np.greater(*flows).any() or np.greater(*squares).any():
                    return None
                if all(map(np.array_equal, before, (flows, squares))):
                    break
        if not (exact := self._choices.narrowed(replace(domain, squares=squares))):
            return None
        flows = intervals.rotated(flows[..., self._end], self._share) + _ROOM * OUTWARDS[..., None]
        flows = np.where(self._worth_cutting(flows), flows, given)
        ranges = np.hstack([squares + THIN * OUTWARDS, flows.reshape(2, -1)])
        return self._choices.narrowed(replace(domain, allowed=exact.allowed).within(ranges))

    def _worth_cutting(self, flows: Floats) -> Flags:
        """Mark the end of each branch with the narrower ranges, if they are narrow enough."""
        with np.errstate(over="ignore"):
            near, far = ((flows[1] - flows[0]) ** 2).sum(axis=0).reshape(2, -1)
        narrow = abs(self._circuit.sections.impedance) * np.minimum(near, far) / 4 < _MOST_BURN
        return np.append(narrow & (near < far), narrow & (near >= far))

    def _at_settings(self, domain: Domain) -> tuple[Floats, Floats]:
        """Return the gain of each end, and the power that each bus takes for each unit of |V|²."""
        choices, hull = self._choices, self._hull
        live = domain.allowed[choices.position]
        gain, taps = self._gain.copy(), live[: len(self._tap)]
        gain[:, self._tap_ends[0]] = spanned_by(
            self._tap[taps], abs(hull.sections.gain[taps]) ** 2, len(self._tap_ends[0])
        )
        taken = spanned_by(choices.device[live], self._by_setting[..., live], hull.ends.shape[1])
        admittance = np.array([self._square] * 2)
        np.add.at(admittance.T, hull.ends.T, taken.T)
        return gain, admittance

    def _left_by_buses(self, flows: Floats, squares: Floats, admittance: Floats) -> Floats:
        """What a bus has for one end, after its load and its other ends."""
        drawn = product(admittance, squares) + product(self._linear, np.sqrt(squares))
        known, count = np.isfinite(flows), len(self._circuit)
        own = np.array([np.where(known, flows, 0), ~known])
        sums = [np.bincount(self._node, row, count) for row in own.reshape(8, -1)]
        others, missing = np.reshape(sums, (2, 2, 2, count))[..., self._node] - own
        left = (self._supply - drawn[::-1])[..., self._node] - others[::-1]
        return np.where(missing[::-1] > 0, np.nan, left + _ROUNDING * OUTWARDS[..., None])

    def _passed_on(self, flows: Floats, behind: Floats) -> Floats:
        """The two ends together take the impedance times |I|², which is |S|² / |U|² at either."""
        current = intervals.squared(flows).sum(axis=1) / behind[::-1]
        current = common(current, current[:, self._other])
        left = product(self._impedance, current) - flows[::-1, :, self._other]
        return np.asarray(left + _ROUNDING * OUTWARDS[..., None])

    def _across(self, flows: Floats, behind: Floats) -> Floats:
        """|U|² differs from that at the other end by r (P - P') + x (Q - Q')."""
        fall = product(self._impedance, flows - flows[::-1, :, self._other]).sum(axis=1)
        return np.asarray(behind[:, self._other] + fall)
