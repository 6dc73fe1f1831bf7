"""Parallel transformers, and the settings at which they are in step."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hybrid.grid.devices import SETTING_TOLERANCE, Device, Tap
from hybrid.grid.network import Floats, Ints, Network


@dataclass(frozen=True, eq=False)
class Tie:
    """Taps between the same two buses. In step, each has changed its ratio by as much."""

    taps: Ints  # places in Study.devices
    levels: Ints  # a row for each joint position, with an index into each tap's values
    settings: Floats  # the same table, as values

    def in_step(self, settings: Floats) -> bool:
        """Tell whether the settings of all the study's devices have these taps in step."""
        return bool((abs(self.settings - settings[self.taps]) <= SETTING_TOLERANCE).all(1).any())


def parallel_taps(
    network: Network, taps: Sequence[Tap], locked: Sequence[Device]
) -> tuple[Tie, ...]:
    """Group the taps by their ends. One beside a fixed transformer is in step only at rest."""
    branches = network.branches
    ends = np.sort(np.column_stack([branches.from_bus, branches.to_bus]), axis=1)
    fixed = network.live_branches & (branches.ratio != 1)
    fixed[[device.branch for device in locked if isinstance(device, Tap)]] = True
    fixed[[tap.branch for tap in taps]] = False
    beside_fixed = set(map(tuple, ends[fixed & network.live_branches].tolist()))
    groups = defaultdict(list)
    for place, tap in enumerate(taps):
        groups[tuple(ends[tap.branch].tolist())].append(place)
    ties = []
    for pair, places in groups.items():
        if len(places) > 1 or pair in beside_fixed:
            members = [taps[place] for place in places]
            levels = _joint_levels(network, members, movable=pair not in beside_fixed)
            settings = [np.array(tap.values)[own] for tap, own in zip(members, levels, strict=True)]
            ties.append(Tie(np.array(places), np.column_stack(levels), np.column_stack(settings)))
    return tuple(ties)


def _joint_levels(network: Network, taps: list[Tap], *, movable: bool) -> list[Ints]:
    """Follow the coarsest tap's steps, for as long as the others come within half a step."""
    branches = network.branches
    changes, steps = [], []
    for tap in taps:
        turned = branches.from_bus[tap.branch] > branches.to_bus[tap.branch]
        sign = -1 if turned != tap.reciprocal else 1
        changes.append(sign * (np.array(tap.values) - tap.resting_value))
        steps.append(np.diff(tap.values).max(initial=0))
    wanted = changes[int(np.argmax(steps))] if movable else np.zeros(1)
    misses = [abs(own - wanted[:, None]) for own in changes]
    reached = np.all(
        [miss.min(1) <= step / 2 + 1e-9 for miss, step in zip(misses, steps, strict=True)], axis=0
    )
    return [miss.argmin(1)[reached] for miss in misses]
