"""The network as tables of columns, in MW, MVAr, degrees and per unit.

Tables refer to a bus by its row. The file's own bus numbers are only labels.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


class _Table:
    def __post_init__(self) -> None:
        for column in vars(self).values():
            if isinstance(column, np.ndarray):
                column.setflags(write=False)


@dataclass(frozen=True, eq=False)
class Buses(_Table):
    number: Ints
    name: tuple[str, ...]
    is_slack: Flags  # its angle is fixed and its active output is free
    load_mw: Floats
    load_mvar: Floats
    shunt_mw: Floats  # drawn at 1 p.u.
    shunt_mvar: Floats  # injected at 1 p.u.
    vmin: Floats
    vmax: Floats
    vm: Floats  # the state stored in the file
    va_deg: Floats
    base_kv: Floats  # 0 where unknown
    area: Ints

    def __len__(self) -> int:
        return len(self.number)


@dataclass(frozen=True, eq=False)
class Generators(_Table):
    bus: Ints
    online: Flags
    mw: Floats
    min_mw: Floats  # infinite where the file has none
    max_mw: Floats
    mvar: Floats  # the output stored in the file
    min_mvar: Floats  # may be infinite
    max_mvar: Floats
    vm: Floats  # the set-point stored in the file
    regulates: Flags  # in a power flow it holds its voltage, and else its reactive output

    def __len__(self) -> int:
        return len(self.bus)


@dataclass(frozen=True, eq=False)
class Branches(_Table):
    """Pi sections behind an ideal transformer that divides the from-bus voltage."""

    from_bus: Ints
    to_bus: Ints
    online: Flags
    r: Floats
    x: Floats
    g: Floats  # total shunt conductance, half at each end of the pi section
    b: Floats  # total charging, likewise
    ratio: Floats  # 1 for a line, never 0
    shift_deg: Floats
    rating_mva: Floats  # infinite where unrated
    extra_g: Floats  # conductance at the to-end, beside its half of g

    def __len__(self) -> int:
        return len(self.from_bus)


@dataclass(frozen=True, eq=False)
class Network:
    base_mva: float
    buses: Buses
    generators: Generators
    branches: Branches

    @cached_property
    def bus_row(self) -> dict[int, int]:
        """The row of each bus number."""
        return {number: row for row, number in enumerate(self.buses.number.tolist())}

    @cached_property
    def branch_keys(self) -> tuple[tuple[int, int, int], ...]:
        """Each branch's from-bus number, to-bus number and circuit, which counts from 1."""
        seen: Counter[tuple[int, int]] = Counter()
        keys = []
        number = self.buses.number
        starts, ends = number[self.branches.from_bus], number[self.branches.to_bus]
        for pair in zip(starts.tolist(), ends.tolist(), strict=True):
            seen[pair] += 1
            keys.append((*pair, seen[pair]))
        return tuple(keys)

    @cached_property
    def adjacency(self) -> csr_array:
        """A symmetric matrix with an entry for each pair of buses that a branch joins."""
        online = self.branches.online
        ends = self.branches.from_bus[online], self.branches.to_bus[online]
        links = coo_array((np.ones(online.sum()), ends), shape=(len(self.buses),) * 2)
        return (links + links.T).tocsr()

    @cached_property
    def island(self) -> Ints:
        """A label for each bus, shared by the buses that are connected."""
        return np.asarray(connected_components(self.adjacency, directed=False)[1], dtype=np.int64)

    @cached_property
    def live_buses(self) -> Flags:
        """The buses connected to a slack. The others take no part in the problem."""
        return np.isin(self.island, self.island[self.buses.is_slack])

    @cached_property
    def live_branches(self) -> Flags:
        return self.branches.online & self.live_buses[self.branches.from_bus]

    @cached_property
    def live_generators(self) -> Flags:
        return self.generators.online & self.live_buses[self.generators.bus]

    @cached_property
    def load_buses(self) -> Flags:
        """The live buses with no generator online. The voltage deviation is summed over them."""
        generating = np.isin(np.arange(len(self.buses)), self.generators.bus[self.live_generators])
        return self.live_buses & ~generating

    def sum_at_buses(self, generator_column: Floats) -> Floats:
        """Add a column of the generator table up by bus, over the live generators."""
        live = self.live_generators
        totals = np.bincount(self.generators.bus[live], generator_column[live], len(self.buses))
        return totals.astype(np.float64)

    def branch_label(self, row: int) -> str:
        start, end, circuit = self.branch_keys[row]
        return f"{start}-{end}" if circuit == 1 else f"{start}-{end} circuit {circuit}"
