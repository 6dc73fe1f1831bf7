"""The live network in per unit, with its buses numbered from 0."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array

from hybrid.grid import Floats, Ints, Study
from hybrid.verify import VOLTAGE_TOLERANCE, Complexes


@dataclass(frozen=True, eq=False)
class Circuit:
    """A branch's pi section begins at `gain` times the voltage of its from-node."""

    bus_rows: Ints  # of the nodes, in the bus table
    vmin: Floats  # both limits include the verifier's tolerance
    vmax: Floats
    branch_rows: Ints
    from_node: Ints
    to_node: Ints
    gain: Complexes  # of a tap changer, the phase shift alone
    impedance: Complexes
    near_leakage: Complexes  # the shunt admittance at each end of the pi section
    far_leakage: Complexes
    tapped: Ints  # the branch of each tap changer
    off_nominal: Floats  # the most that a branch's gain can differ from 1

    def __len__(self) -> int:
        return len(self.bus_rows)

    def nodes(self, bus_rows: list[int]) -> Ints:
        return np.searchsorted(self.bus_rows, bus_rows)

    @cached_property
    def graph(self) -> csr_array:
        """For each pair of joined nodes, the lower first, a typical size of |V_i - V_j|."""
        drops = abs(self.impedance) + self.off_nominal  # at 1 p.u. of current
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
    gain = np.asarray(np.exp(-1j * np.deg2rad(branches.shift_deg[rows])) / ratio, complex)
    off_nominal = abs(gain - 1)
    off_nominal[tapped] += [abs(np.array(tap.values) - 1).max() for tap in study.taps]
    leakage = branches.g[rows] / 2 + 0.5j * branches.b[rows]
    vmin, vmax = study.voltage_range
    return Circuit(
        bus_rows=bus_rows,
        vmin=np.maximum(vmin[bus_rows] - VOLTAGE_TOLERANCE, 0),
        vmax=vmax[bus_rows] + VOLTAGE_TOLERANCE,
        branch_rows=rows,
        from_node=np.searchsorted(bus_rows, branches.from_bus[rows]),
        to_node=np.searchsorted(bus_rows, branches.to_bus[rows]),
        gain=gain,
        impedance=branches.r[rows] + 1j * branches.x[rows],
        near_leakage=leakage,
        far_leakage=np.asarray(leakage + branches.extra_g[rows], complex),
        tapped=tapped,
        off_nominal=off_nominal,
    )
