"""Electrical neighbourhoods. Moves that are far apart barely interact."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from hybrid.grid import Flags, Floats, Ints, Network

_CORE = 100  # buses whose devices one mutation may change
_HALO = 50  # further buses whose limits it watches
_LEAST = 50  # buses; a smaller region would not pay for its job
_WHOLE = 300  # buses; splitting a grid up to this size would save nothing
# A branch's length is this power of its impedance. At 1, every region would be the backbone.
_IMPEDANCE_POWER = 0.3
# In typical branch lengths. A short search keeps the cost apart from the grid's size.
_REACHES = (4, 8, 16, 32, 64, np.inf)
_GAP = 10  # likewise; that is a branch with 2,000 times the typical impedance


class Regions:
    def __init__(self, network: Network) -> None:
        branches, live = network.branches, network.live_branches
        admittance = 1 / np.hypot(branches.r[live], branches.x[live])
        ends = branches.from_bus[live], branches.to_bus[live]
        links = coo_array((admittance, ends), shape=(len(network.buses),) * 2)
        self._lengths = (links + links.T).tocsr()
        self._lengths.data **= -_IMPEDANCE_POWER
        self._typical = float(np.median(self._lengths.data)) if live.any() else 1.0
        self._live = np.flatnonzero(network.live_buses)
        self.whole = len(self._live) <= _WHOLE
        self.count = 1 if self.whole else len(self._live) // _CORE

    def core(self, centre: int, taken: Flags | None = None) -> Ints:
        """Return a region's buses from its centre outwards, less those that are `taken`."""
        if self.whole:
            order = np.argsort(dijkstra(self._lengths, indices=centre)[self._live], kind="stable")
            return self._live[order]
        near = self.nearest(centre, _CORE + _HALO)
        size = _CORE if len(near) == _CORE + _HALO else len(near)  # then it needs no halo
        return (near if taken is None else near[~taken[near]])[:size]

    def cover(self, centres: Ints, least: int | None = None) -> Iterator[Ints]:
        """Yield regions that do not overlap, around each of these buses that none has taken yet.

        A remnant of fewer than `least` buses, a third of a region by default, is left out.
        """
        taken, passed = np.zeros((2, self._lengths.shape[0]), dtype=bool)
        for centre in centres.tolist():
            if not passed[centre]:
                core = self.core(centre, taken)
                passed[core] = True
                if len(core) >= (least or _CORE // 3) or not taken.any():
                    taken[core] = True
                    yield core

    def with_halo(self, core: Ints) -> Ints:
        return self._live if self.whole else self.nearest(core, len(core) + _HALO)

    def nearest(self, buses: int | Ints, count: int) -> Ints:
        """Return so many buses, from the nearest to the farthest, these included.

        There are fewer where the rest lie beyond a branch so weak that it couples nothing.
        """
        for reach in _REACHES:
            limit = reach * self._typical
            distances = dijkstra(self._lengths, indices=buses, min_only=True, limit=limit)
            if len(found := np.flatnonzero(np.isfinite(distances))) >= count:
                break
        near = found[np.argsort(distances[found], kind="stable")][:count]
        gaps = np.diff(distances[near])[_LEAST - 1 :] > _GAP * self._typical
        return near[: _LEAST + gaps.argmax()] if gaps.any() else near

    def nearest_of(self, buses: Ints) -> Ints:
        """Return, for every bus, the nearest of these. It is -1 where none is connected."""
        found = dijkstra(self._lengths, indices=buses, min_only=True, return_predecessors=True)
        return np.asarray(found[2], dtype=np.int64).clip(min=-1)

    def distances(self, buses: Ints, within: Ints) -> Floats:
        """Return the distances among `buses`, by paths through the ascending rows `within`."""
        places = np.searchsorted(within, buses)
        return np.asarray(dijkstra(self._lengths[within][:, within], indices=places)[:, places])
