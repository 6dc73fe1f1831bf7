"""The live network in per unit, with its buses numbered from 0."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array

from hybrid.grid import Branches, Floats, Ints, Study
from hybrid.verify import VOLTAGE_TOLERANCE, Complexes


@dataclass(frozen=True, eq=False)
class Sections:
    """Each pi section begins at `gain` times the voltage of its from-node."""

    gain: Complexes
    impedance: Complexes
    from_leakage: Complexes  # the shunt admittance at the from-node itself
    near_leakage: Complexes  # and at each end of the pi section
    far_leakage: Complexes

    @classmethod
    def of(cls, branches: Branches) -> "Sections":
        leakage = (branches.g + 1j * branches.b) / 2
        columns = (
            np.exp(-1j * np.deg2rad(branches.shift_deg)) / branches.ratio,
            branches.r + 1j * branches.x,
            branches.from_g + 1j * branches.from_b,
            leakage,
            leakage + branches.extra_g + branches.to_g + 1j * branches.to_b,
        )
        return cls(*(np.asarray(column, complex) for column in columns))

    @property
    def leakage(self) -> Complexes:
        """Two rows: the power that bypasses the impedance at each end, for each unit of |V|²."""
        at_from = self.from_leakage + self.near_leakage * abs(self.gain) ** 2
        return np.conj([at_from, self.far_leakage])


@dataclass(frozen=True, eq=False)
class Circuit:
    bus_rows: Ints  # of the nodes, in the bus table
    vmin: Floats  # both limits include the verifier's tolerance
    vmax: Floats
    branch_rows: Ints
    from_node: Ints
    to_node: Ints
    sections: Sections  # a tap changer's is that at a ratio of 1
    tapped: Ints  # the branch of each tap changer
    off_nominal: Floats  # the most that a branch's gain can differ from 1
    linear_nodes: Ints  # where a load or a reactive limit follows |V| itself

    def __len__(self) -> int:
        return len(self.bus_rows)

    def nodes(self, bus_rows: list[int]) -> Ints:
        return np.searchsorted(self.bus_rows, bus_rows)

    @cached_property
    def graph(self) -> csr_array:
        """For each pair of joined nodes, the lower first, a typical size of |V_i - V_j|."""
        drops = abs(self.sections.impedance) + self.off_nominal  # at 1 p.u. of current
        ends = self.from_node, self.to_node
        pairs = np.minimum(*ends), np.maximum(*ends)
        graph = coo_array((1 / drops, pairs), shape=(len(self),) * 2).tocsr()
        graph.data = 1 / graph.data  # parallel branches combine as impedances do
        return graph


def build_circuit(study: Study) -> Circuit:
    network = study.network
    branches = network.branches
    bus_rows, rows = np.flatnonzero(network.live_buses), np.flatnonzero(network.live_branches)
    tapped = np.searchsorted(rows, [tap.branch for tap in study.taps])
    ratio = branches.ratio[rows]
    ratio[tapped] = 1
    sections = Sections.of(branches.taken(rows).at(ratio))
    off_nominal = np.abs(sections.gain - 1)
    off_nominal[tapped] += [abs(np.array(tap.values) - 1).max() for tap in study.taps]
    linear = [network.buses.current_mw, network.buses.current_mvar]
    linear += [law.linear for law in study.reactive_laws]
    vmin, vmax = study.voltage_range
    return Circuit(
        bus_rows=bus_rows,
        vmin=np.maximum(vmin[bus_rows] - VOLTAGE_TOLERANCE, 0),
        vmax=vmax[bus_rows] + VOLTAGE_TOLERANCE,
        branch_rows=rows,
        from_node=np.searchsorted(bus_rows, branches.from_bus[rows]),
        to_node=np.searchsorted(bus_rows, branches.to_bus[rows]),
        sections=sections,
        tapped=tapped,
        off_nominal=off_nominal,
        linear_nodes=np.flatnonzero(np.any(linear, axis=0)[bus_rows]),
    )
