"""The dispatch problem in voltage products, where its constraints are convex.

Every limit is as wide as the verifier's tolerance makes it, so each verified point of a domain is
a feasible point of that domain's program.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from hybrid.bound.balances import Demand, balances
from hybrid.bound.choices import Choices, Domain
from hybrid.bound.circuit import Circuit, build_circuit
from hybrid.bound.cliques import chordal_cliques, edges
from hybrid.bound.consistency import consistent_magnitudes, consistent_products
from hybrid.bound.effort import solve_seconds
from hybrid.bound.hull import Hull, column_counts
from hybrid.bound.products import Products, select, times
from hybrid.bound.program import Block, Program, between, norm_at_most
from hybrid.bound.propagation import Propagation
from hybrid.bound.terminals import Terminals
from hybrid.grid import Ints, Study
from hybrid.outcome.records.bound import Kind
from hybrid.verify import POWER_TOLERANCE

# The voltage limits barely bound a spread from above, so a dual residual of the wrong sign would
# cost the proof dearly. This discount, in MW for each unit of spread, outweighs the residual.
SPREAD_DISCOUNT = 1e-6


class Relaxation:
    """What the programs of a study's domains have in common. Their cost is the loss in MW."""

    def __init__(self, study: Study, kind: Kind) -> None:
        self._study = study
        self.circuit = circuit = build_circuit(study)
        self.choices = choices = Choices(study, circuit)
        cliques = (edges if kind == "cone" else chordal_cliques)(circuit.graph)
        self.cliques = cliques
        members = np.concatenate([np.empty(0, np.int64), *cliques])
        starts = np.cumsum([0, *map(len, cliques)])
        entries = np.ones(len(members)), members, starts
        self.membership = csr_array(entries, (len(cliques), len(circuit)))
        self.seconds = solve_seconds(circuit.graph.nnz + len(choices.device), cliques)
        self.products = products = Products(circuit, cliques, sum(column_counts(study, choices)))
        self.hull = hull = Hull(study, circuit, choices, products)
        self.terminals = Terminals(circuit, choices, products, hull)
        self._square = products.square(np.arange(len(circuit)))
        self.quantities = vstack([self._square, self.terminals.flows], format="csr")  # with ranges
        self.column_nodes = np.hstack([products.column_nodes, hull.column_nodes])

        self._demand = Demand.of(study, circuit, hull)
        sent, received = _flows(circuit, products, hull)
        outflow = select(circuit.from_node, len(circuit)).T @ sent
        outflow += select(circuit.to_node, len(circuit)).T @ received
        self._blocks = (
            *balances(study, circuit, products, hull, self._demand, outflow.tocsr()),
            *(_ratings(study, circuit, flow) for flow in (sent, received)),
            *hull.sums(),
            *consistent_products(products, cliques),
        )
        self.loss_mw = (sent + received).real.sum(axis=0) * study.network.base_mva
        self._discount = np.zeros(products.width)
        self._discount[np.append(products.spread_columns, hull.spread_columns)] = SPREAD_DISCOUNT

    @cached_property
    def propagation(self) -> Propagation:
        """A worker has no use for it."""
        return Propagation(self._study, self.circuit, self.choices, self.hull, self._demand)

    def nodes_of(self, control: int) -> Ints:
        """Return the nodes that a control's devices are at, and those that they control."""
        own = self.choices.control[self.choices.position] == control
        ends = self.hull.ends[:, self.choices.device[own]]
        return np.union1d(ends, self.choices.controlled_node[own])

    def program(self, domain: Domain) -> Program:
        voltage_limits = between(self._square, *domain.squares)
        magnitudes = consistent_magnitudes(self.products, domain.squares)
        limits = *self.hull.limits(domain), *self.terminals.limits(domain)
        blocks = (*self._blocks, *voltage_limits, *magnitudes, *limits)
        lower, upper = map(np.append, self.products.box(), self.hull.box(domain.allowed))
        return Program(self.loss_mw, blocks, lower, upper, self._discount)


def _flows(circuit: Circuit, products: Products, hull: Hull) -> tuple[csr_array, csr_array]:
    """Return the complex power that enters each branch at its from-end and at its to-end."""
    sections = circuit.sections
    i, j, gain = circuit.from_node, circuit.to_node, sections.gain
    series = np.conj(1 / sections.impedance)
    own_near, own_far = sections.leakage + series * [gain * np.conj(gain - 1), np.conj(1 - gain)]
    sent = times(own_near, products.square(i)) + times(series * gain, products.drop(i, j))
    received = times(own_far, products.square(j)) + times(series * gain.conj(), products.drop(j, i))
    rows = np.arange(len(i))
    rows[circuit.tapped] = len(i) + np.arange(len(circuit.tapped))
    sent, received = (
        vstack(flows, format="csr")[rows]
        for flows in zip((sent, received), hull.flows, strict=True)
    )
    return sent, received


def _ratings(study: Study, circuit: Circuit, flow: csr_array) -> Block:
    """|S| <= rating at one end of each branch whose rating the rules hold."""
    network, rated = study.network, study.limited_branches[circuit.branch_rows]
    rating = network.branches.rating_mva[circuit.branch_rows] / network.base_mva + POWER_TOLERANCE
    loading = times(1 / rating[rated], flow[rated])
    return norm_at_most([loading.real, loading.imag], np.ones(rated.sum()))
