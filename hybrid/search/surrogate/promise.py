"""What one step of each device could gain, by the multipliers of a solved genome."""

import numpy as np

from hybrid.grid import Floats, Ints
from hybrid.search.encoding.genome import Space
from hybrid.solvers.ipopt import Iterate
from hybrid.solvers.layout import Layout

NOTABLE_PROMISE_MW = 0.1  # a step that promises more is worth a closer look

_REACH = 0.003  # p.u.; a bus much further from its limit is seldom worth pinning


def promising_steps(
    space: Space, layout: Layout, levels: Ints, solution: Iterate
) -> tuple[Ints, Floats]:
    """Return the next level of each device in the direction that gains, and that gain in MW."""
    pull = solution.bound_multipliers[layout.settings]
    stepped = (levels + np.sign(pull).astype(int)).clip(0, space.counts - 1)
    gain = pull * (space.settings(stepped) - space.settings(levels))
    if space.rules.rule:
        buses, sides = space.study.network.buses, space.side_of(stepped)
        limit = np.where(sides > 0, buses.vmax[space.controlled], buses.vmin[space.controlled])
        gap = abs(sides * (solution.x[layout.vm[space.controlled]] - limit)) - space.rules.band
        gain *= np.exp(-gap.clip(min=0) / _REACH)
    return stepped, gain
