"""Electrical neighbourhoods. Moves that are far apart barely interact."""

from functools import lru_cache

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from hybrid.grid import Floats, Ints, Network

_CORE = 100  # buses whose devices one mutation may change
_HALO = 50  # further buses whose limits it watches
# A branch's length is this power of its impedance. At 1, every region would be the backbone.
_IMPEDANCE_POWER = 0.3


class Regions:
    def __init__(self, network: Network) -> None:
        branches, live = network.branches, network.live_branches
        admittance = 1 / np.hypot(branches.r[live], branches.x[live])
        ends = branches.from_bus[live], branches.to_bus[live]
        links = coo_array((admittance, ends), shape=(len(network.buses),) * 2)
        self._lengths = (links + links.T).tocsr()
        self._lengths.data **= -_IMPEDANCE_POWER
        self._live = np.flatnonzero(network.live_buses)
        self.whole = len(self._live) <= 2 * (_CORE + _HALO)  # splitting would save nothing
        self.count = 1 if self.whole else len(self._live) // _CORE
        self.nearest = lru_cache(maxsize=256)(self._nearest)

    def core(self, centre: int) -> Ints:
        return self.nearest(centre)[: None if self.whole else _CORE]

    def with_halo(self, centre: int) -> Ints:
        return self.nearest(centre)[: None if self.whole else _CORE + _HALO]

    def distances(self, buses: Ints, within: Ints) -> Floats:
        """Return the distances among `buses`, by paths through the ascending rows `within`."""
        places = np.searchsorted(within, buses)
        return np.asarray(dijkstra(self._lengths[within][:, within], indices=places)[:, places])

    def _nearest(self, centre: int) -> Ints:
        """Return the live buses, from the nearest to the farthest."""
        distances = dijkstra(self._lengths, indices=centre)[self._live]
        return self._live[np.argsort(distances, kind="stable")]
