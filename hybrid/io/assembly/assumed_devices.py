"""The devices of a network whose file describes none."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from hybrid.grid import Network, Shunt, Tap
from hybrid.io.assembly.described import DescribedGrid
from hybrid.io.assembly.steps import ASSUMED_HIGH, ASSUMED_LOW, ASSUMED_STEP, steps_through

_SHUNT_SHARES = (0, 0.25, 0.5, 0.75, 1)
_MAX_TRAVEL = 0.5  # from the present ratio


def with_assumed_devices(grid: DescribedGrid) -> DescribedGrid:
    if grid.describes_devices:
        return grid
    return replace(grid, taps=_taps(grid.network), shunts=_shunts(grid.network))


def _taps(network: Network) -> tuple[Tap, ...]:
    """A tap on each live branch with an off-nominal ratio and no phase shift."""
    branches = network.branches
    tapped = network.live_branches & (branches.ratio != 1) & (branches.shift_deg == 0)
    return tuple(
        Tap(
            branch=row,
            controlled_bus=int(branches.to_bus[row]),
            initial=float(branches.ratio[row]),
            values=_ratios(float(branches.ratio[row])),
        )
        for row in np.flatnonzero(tapped).tolist()
    )


def _shunts(network: Network) -> tuple[Shunt, ...]:
    """A bank of four equal units, all switched in, at each live bus with a susceptance."""
    mvar = network.buses.shunt_mvar.tolist()
    return tuple(
        Shunt(
            bus=row,
            controlled_bus=row,
            initial=mvar[row],
            values=tuple(sorted({share * mvar[row] + 0.0 for share in _SHUNT_SHARES})),
        )
        for row in np.flatnonzero(network.live_buses & (network.buses.shunt_mvar != 0)).tolist()
    )


@lru_cache(maxsize=1024)  # a large grid repeats a few ratios
def _ratios(present: float) -> tuple[float, ...]:
    low, high = max(ASSUMED_LOW, present - _MAX_TRAVEL), min(ASSUMED_HIGH, present + _MAX_TRAVEL)
    reachable = steps_through(present, ASSUMED_STEP, low, high) if low <= high else ()
    others = (ratio for ratio in reachable if abs(ratio - present) > ASSUMED_STEP / 2)
    return tuple(sorted([*others, present]))
