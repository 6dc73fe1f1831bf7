"""The bus balances of a study at fixed settings, in per unit."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array

from hybrid.grid import Floats, Network, Study
from hybrid.verify import Complexes, apply_settings


@dataclass(frozen=True, eq=False)
class Equations:
    """generation - load = V * conj(admittance @ V), at each live bus."""

    network: Network
    ratio: Floats  # for each branch
    admittance: csr_array  # its whole diagonal is stored
    load: Complexes
    scheduled: Floats  # the generators' active output

    def injection(self, voltage: Complexes) -> Complexes:
        """Return the power that flows from each bus into its branches and its shunt."""
        power: Complexes = voltage * np.conj(self.admittance @ voltage)
        return power


def equations_of(study: Study, settings: Floats) -> Equations:
    network = study.network
    buses, branches, live = network.buses, network.branches, network.live_branches
    ratio, shunt_mvar = apply_settings(study, settings)
    start, end, each = branches.from_bus[live], branches.to_bus[live], np.arange(len(buses))
    series = 1 / (branches.r[live] + 1j * branches.x[live])
    own = series + (branches.g[live] + 1j * branches.b[live]) / 2
    turns = ratio[live] * np.exp(1j * np.deg2rad(branches.shift_deg[live]))
    entries = (
        (own / ratio[live] ** 2, start, start),
        (-series / turns.conj(), start, end),
        (-series / turns, end, start),
        (own + branches.extra_g[live], end, end),
        ((study.shunt_mw(settings) + 1j * shunt_mvar) / network.base_mva, each, each),
    )
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return Equations(
        network,
        ratio,
        coo_array((values, (rows, columns)), shape=(len(buses),) * 2).tocsr(),
        np.asarray(buses.load_mw + 1j * buses.load_mvar, np.complex128) / network.base_mva,
        network.sum_at_buses(network.generators.mw) / network.base_mva,
    )
