"""The power balance of each bus, and the limits of its generators, in voltage products."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from hybrid.bound.circuit import Circuit
from hybrid.bound.hull import Hull
from hybrid.bound.intervals import unknown
from hybrid.bound.products import Products, select, times
from hybrid.bound.program import Block, at_least, between
from hybrid.grid import Floats, Study
from hybrid.grid.devices import SETTING_TOLERANCE
from hybrid.verify import Complexes, balance_tolerances


@dataclass(frozen=True, eq=False)
class Demand:
    """What the load and the shunts of each node draw: constant + linear |V| + square |V|², in p.u.

    A switched shunt adds its slope times its MVAr to the last. The play is what a balance may miss.
    """

    constant: Complexes
    linear: Complexes
    square: Complexes
    slope: Complexes
    play: Complexes

    @classmethod
    def of(cls, study: Study, circuit: Circuit, hull: Hull) -> "Demand":
        buses, base, rows = study.network.buses, study.network.base_mva, circuit.bus_rows
        at_node = select(hull.shunt_node, len(circuit)).T
        slope = np.array([shunt.mw_per_mvar - 1j for shunt in study.shunts], dtype=complex) / base
        stored = (buses.shunt_mw - 1j * buses.shunt_mvar)[rows] / base
        linear = (buses.current_mw + 1j * buses.current_mvar)[rows] / base
        admittance = (buses.admittance_mw + 1j * buses.admittance_mvar)[rows] / base
        constant = (buses.load_mw + 1j * buses.load_mvar)[rows] / base - linear - admittance
        square = stored + admittance - (at_node @ slope) * buses.shunt_mvar[rows]
        play = (1 + 1j) * balance_tolerances(study.network)[rows]
        off = at_node @ (abs(slope.real) + 1j * abs(slope.imag)) * SETTING_TOLERANCE
        columns = constant, linear, square, slope, play + off * circuit.vmax**2
        return cls(*(np.asarray(column, complex) for column in columns))


def balances(
    study: Study,
    circuit: Circuit,
    products: Products,
    hull: Hull,
    demand: Demand,
    outflow: csr_array,
) -> Iterator[Block]:
    """What the branches, the shunt and the load of a bus draw, its generators have to give."""
    drawn = outflow + products.polynomial(demand.linear, demand.square)
    drawn += select(hull.shunt_node, len(circuit)).T @ times(demand.slope, hull.shunt_mvar)
    load, play = demand.constant * study.network.base_mva, demand.play
    yield from _active(study, circuit, drawn.real, load.real, play.real)
    yield from _reactive(study, circuit, products, drawn.imag, load.imag, play.imag)


def supply_ranges(study: Study, circuit: Circuit) -> Floats:
    """Return the range of each node's active and reactive output, where it is a constant one."""
    ranges = np.stack([study.active_range, study.reactive_range], axis=1) / study.network.base_mva
    follows = [study.distributed_slack, np.array(study.reactive_laws)[:, 1:].any(axis=(0, 1))]
    return np.where(follows, unknown(2, 1), ranges)[..., circuit.bus_rows]


def _active(
    study: Study, circuit: Circuit, drawn: csr_array, load: Floats, play: Floats
) -> list[Block]:
    """Of a distributed slack, the bus with the largest share is free, and the others follow it."""
    network, rows = study.network, circuit.bus_rows
    shares, island = study.slack_shares[rows], network.island[rows]
    distributed = study.distributed_slack[rows]
    order = np.lexsort((-shares, island))
    leader = order[np.searchsorted(island[order], island)]
    follows = times(distributed * shares / shares[leader], select(leader, len(rows)))
    leads = distributed & (leader == np.arange(len(rows)))
    follows = times(~leads, follows)

    scheduled = network.sum_at_buses(network.generators.mw)[rows]
    due = scheduled - follows @ (scheduled - load)
    low, high = (
        (np.where(leads, free, np.where(distributed, due, limit[rows])) - load) / network.base_mva
        for limit, free in zip(study.active_range, (-np.inf, np.inf), strict=True)
    )
    play = play + follows @ play
    return between(drawn - follows @ drawn, low - play, high + play)


def _reactive(
    study: Study, circuit: Circuit, products: Products, drawn: csr_array, load: Floats, play: Floats
) -> list[Block]:
    """A limit may follow the voltage. One that follows a free active output is at its widest."""
    rows, base = circuit.bus_rows, study.network.base_mva
    laws = np.array(study.reactive_laws)[..., rows]  # each limit's nominal, linear and square parts
    kept = study.rules.reserve / 2 * np.isfinite(laws[:, 0]).all(axis=0)
    slopes = laws[:, 1:] + kept * (laws[::-1, 1:] - laws[:, 1:])
    low, high = (np.array(study.reactive_range)[:, rows] - slopes.sum(axis=1) - load) / base
    above_low, above_high = (drawn - products.polynomial(*one) / base for one in slopes)
    apart = (slopes[0] != slopes[1]).any(axis=0)
    return [
        *between(above_low, low - play, np.where(apart, np.inf, high + play)),
        at_least(-above_high, np.where(apart, -high - play, -np.inf)),
    ]
