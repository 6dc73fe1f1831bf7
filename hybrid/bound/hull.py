"""The convex hull of each control's positions, under the rule.

Each position has a weight, which is 1 where it is taken and else 0. Each setting has its own copy
of the products that it acts on, times that weight. The copies add up to the products, and each
meets the limits that hold at its setting, so a move carries its bus's voltage limit with it.

A shunt's copy is |V|² at its bus. A tap's is that at its from-bus and, with U the voltage behind
the ideal transformer and D the scaled drop across the impedance, U conj(D) and |D|².
"""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from hybrid.bound.choices import Choices, Domain
from hybrid.bound.circuit import Circuit, Sections
from hybrid.bound.consistency import product_cones
from hybrid.bound.products import MIN_SCALE, Products, select, times
from hybrid.bound.program import Block, at_least, equal
from hybrid.grid import Flags, Floats, Ints, Study
from hybrid.grid.devices import SETTING_TOLERANCE


def column_counts(study: Study, choices: Choices) -> list[int]:
    """Count the weights, the copies of |V|², the taps' three other copies, and their errors."""
    taps = len(study.taps)
    tap_settings = int((choices.device < taps).sum())
    return [len(choices.control), len(choices.device), *[tap_settings] * 3, *[taps] * 4]


class Hull:
    """Expressions have a row for each position, setting, tap or shunt. Taps' settings are first."""

    def __init__(self, study: Study, circuit: Circuit, choices: Choices, products: Products):
        self._circuit, self._choices, self._products = circuit, choices, products
        counts = column_counts(study, choices)
        self._columns = np.split(np.arange(products.size, products.width), np.cumsum(counts)[:-1])
        variables = [select(columns, products.width) for columns in self._columns]
        self.weight, self._square, real, imag, self._spread, *self._errors = variables
        self._drop = real + 1j * imag

        taps, self._tap_settings = len(study.taps), counts[2]
        self._tap = choices.device[: self._tap_settings]
        self._by_device = select(choices.device, len(study.devices)).T.tocsr()
        self._by_tap = self._by_device[:taps, : self._tap_settings]
        self.shunt_node = circuit.nodes([shunt.bus for shunt in study.shunts])
        self._own_node = np.append(circuit.from_node[circuit.tapped], self.shunt_node)
        far_node = np.append(circuit.to_node[circuit.tapped], self.shunt_node)
        self.ends = np.array([self._own_node, far_node])  # of each device
        self._controlled_node = circuit.nodes([device.controlled_bus for device in study.devices])
        self.shunt_mvar = self._by_device[taps:] @ times(choices.value, self._square)

        value, self.branch = choices.value[: self._tap_settings], circuit.tapped[self._tap]
        reciprocal = np.array([tap.reciprocal for tap in study.taps], dtype=bool)[self._tap]
        branches = study.network.branches.taken(circuit.branch_rows[self.branch])
        self.sections = Sections.of(branches.at(np.where(reciprocal, 1 / value, value)))
        self._gain = self.sections.gain
        self._scale = abs(circuit.sections.impedance[self.branch]).clip(min=MIN_SCALE)
        self._near = times(np.abs(self._gain) ** 2, self._square[: self._tap_settings])
        self._far = self._near + times(self._scale, times(self._scale, self._spread) - 2 * real)
        self._cones = product_cones(self._near, self._drop, self._spread)
        self._series = np.conj(1 / self.sections.impedance) * self._scale
        least = np.array([tap.values[0] for tap in study.taps])
        self._off = SETTING_TOLERANCE / abs(least - SETTING_TOLERANCE)

    @property
    def copies(self) -> tuple[csr_array, csr_array, csr_array, csr_array]:
        """For each setting of a tap: |U|², |V_to|², U conj(U - V_to) and |U - V_to|²."""
        scale = self._scale
        return self._near, self._far, times(scale, self._drop), times(scale**2, self._spread)

    @cached_property
    def flows(self) -> tuple[csr_array, csr_array]:
        """Return the complex power that enters each tap changer at its from-end and its to-end.

        The verifier accepts a gain that is off by a small share e. The errors add what that
        changes: they are e |U|², e² |U|², and U conj(D) times e over the largest e. A tap whose
        impedance follows a table is covered at its listed ratios alone.
        """
        circuit, own = self._circuit, self.sections
        sent = times(self._series, self._drop) + times(own.near_leakage.conj(), self._near)
        sent += times(own.from_leakage.conj(), self._square[: self._tap_settings])
        received = times(self._series, times(self._scale, self._spread) - self._drop)
        received += times(own.far_leakage.conj(), self._far)

        series = np.conj(1 / circuit.sections.impedance[circuit.tapped])
        leakage = np.conj(circuit.sections.near_leakage[circuit.tapped])
        linear, quadratic, real, imag = self._errors
        drop = times(self._off * abs(1 / series).clip(min=MIN_SCALE), real + 1j * imag)
        sent = self._by_tap @ sent + times(series, linear + quadratic + drop)
        sent += times(leakage, 2 * linear + quadratic)
        return sent, self._by_tap @ received - times(series, linear - drop.conj())

    @property
    def flow_errors(self) -> Floats:
        """The most power, in p.u., that those errors add at each node."""
        circuit, errors = self._circuit, np.concatenate(self._columns[5:])
        most = self.box(np.ones(len(self._choices.control), dtype=bool))[1]
        most = most[errors - self._products.size]
        by_end = np.concatenate([abs(flow[:, errors]) @ most for flow in self.flows])
        nodes = self.ends[:, : len(circuit.tapped)].ravel()
        return np.bincount(nodes, by_end, len(circuit)).astype(float)

    def sums(self) -> Iterator[Block]:
        """The weights add up to 1 and fit the budget, and the copies add up to the products."""
        choices = self._choices
        yield equal(select(choices.control, choices.count).T.tocsr() @ self.weight, 1.0)
        if choices.budget is not None:
            yield at_least(-csr_array(choices.moves[None]) @ self.weight, -choices.budget)
        yield equal(self._products.square(self._own_node) - self._by_device @ self._square)
        yield from self._across_taps
        near, spread = self._by_tap @ self._near, self._by_tap @ self._spread
        yield product_cones(near, self._errors[2] + 1j * self._errors[3], spread)

    @cached_property
    def _across_taps(self) -> tuple[Block, Block, Block]:
        """The products of V_from and V_from - V_to, which is (1 - gain) V_from + scale D."""
        circuit, products = self._circuit, self._products
        i, j = circuit.from_node[circuit.tapped], circuit.to_node[circuit.tapped]
        rest, square = 1 - self._gain, self._square[: self._tap_settings]
        across = times(self._scale / self._gain, self._drop)
        drop = times(rest.conj(), square) + across
        spread = times(np.abs(rest) ** 2, square) + times(2 * rest, across).real
        spread += times(self._scale**2, self._spread)
        scale = products.scale(i, j)
        miss = times(1 / scale, products.drop(i, j) - self._by_tap @ drop)
        spread_miss = times(scale**-2, products.spread(i, j) - self._by_tap @ spread)
        return equal(miss.real), equal(miss.imag), equal(spread_miss)

    def shift_gains_mw(self, x: Floats, multipliers: Mapping[Block, Floats]) -> Floats:
        """Estimate the loss that each tap hides by acting as a phase shifter.

        A blend does that by sending more active power at one ratio than at another. The estimate
        is the covariance of ratio and power, at the price of the angle across the tap.
        """
        circuit, choices = self._circuit, self._choices
        weight = (self.weight @ x)[choices.position[: self._tap_settings]]
        ratio = 1 / abs(self._gain)
        deviation = ratio - (self._by_tap @ (weight * ratio))[self._tap]
        shift = self._by_tap @ (deviation * self._scale * (self._drop @ x).imag)
        ends = circuit.from_node[circuit.tapped], circuit.to_node[circuit.tapped]
        price = multipliers[self._across_taps[1]] / self._products.scale(*ends)
        return np.asarray(abs(price * shift))

    def limits(self, domain: Domain) -> Iterator[Block]:
        """Each copy is a product of voltages, within the limits that its setting leaves."""
        circuit, choices = self._circuit, self._choices
        live = np.flatnonzero(domain.allowed[choices.position])
        taps = live[live < self._tap_settings]
        yield self._cones.taken(taps)

        # The limits of the whole already hold for a copy that has all the weight.
        undecided = np.bincount(choices.device[live], minlength=len(self._own_node)) > 1
        live = live[undecided[choices.device[live]]]
        taps = live[live < self._tap_settings]
        own_node, to_node = self._own_node[choices.device], circuit.to_node[self.branch]
        for settings, copies, (low, high) in (
            (live, self._square, choices.voltage_range(domain, live, own_node[live])),
            (taps, self._far, choices.voltage_range(domain, taps, to_node[taps])),
        ):
            for sign, limit in ((1, low), (-1, high)):
                weighted = times(limit, self.weight[choices.position[settings]])
                yield at_least(sign * (copies[settings] - weighted), 0.0)
        yield at_least(self.weight[np.unique(choices.position[live])], 0.0)

        # A bus that is controlled from afar has no copies, but the sum of their limits holds.
        copied = choices.controlled_node == own_node
        copied[: self._tap_settings] |= choices.controlled_node[: self._tap_settings] == to_node
        if not (remote := live[~copied[live]]).size:
            return
        devices = np.unique(choices.device[remote])
        square = self._products.square(self._controlled_node[devices])
        ranges = choices.voltage_range(domain, remote, choices.controlled_node[remote])
        for sign, limit in zip((1, -1), ranges, strict=True):
            weighted = times(limit, self.weight[choices.position[remote]])
            yield at_least(sign * (square - self._by_device[devices][:, remote] @ weighted), 0.0)

    def box(self, allowed: Flags) -> tuple[Floats, Floats]:
        """Return the least and the greatest value of each variable."""
        circuit, choices = self._circuit, self._choices
        live = allowed[choices.position]
        square = circuit.vmax[self._own_node[choices.device]] ** 2
        near = abs(self._gain) * circuit.vmax[circuit.from_node[self.branch]]
        far = circuit.vmax[circuit.to_node[self.branch]]
        drop = live[: self._tap_settings] * (near + far) / self._scale
        most_near, most_product = np.zeros((2, len(circuit.tapped)))
        np.maximum.at(most_near, self._tap, near**2)
        np.maximum.at(most_product, self._tap, near * drop)
        ranges = [
            (0, allowed),
            (0, live * square),
            *[(-1, near * drop)] * 2,
            (0, drop**2),
            (-1, self._off * most_near),
            (0, self._off**2 * most_near),
            *[(-1, most_product)] * 2,
        ]
        lower = np.concatenate([sign * most for sign, most in ranges], dtype=float)
        return lower, np.concatenate([most for _, most in ranges], dtype=float)

    @property
    def column_nodes(self) -> Ints:
        """Two rows: the nodes that each variable belongs to."""
        choices, tapped = self._choices, self._circuit.tapped
        device = np.zeros(len(choices.control), dtype=np.int64)
        device[choices.position] = choices.device
        taps = np.arange(len(tapped))
        return self.ends[:, np.concatenate([device, choices.device, *[self._tap] * 3, *[taps] * 4])]

    @property
    def spread_columns(self) -> Ints:
        return self._columns[4]
