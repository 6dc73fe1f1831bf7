"""Make devices of the tap changers and the switched shunts that a file describes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import shortest_path

from hybrid.errors import InputError
from hybrid.grid import Network, Shunt, Tap
from hybrid.io.assembly import steps
from hybrid.io.assembly.rows import SwitchedShuntRow, TapRow
from hybrid.io.phrases import Remarks, located

# No real changer spans this much. Editors fill in ranges such as 0.51 to 1.5 by default.
_PLACEHOLDER_SPAN = 0.7


def described_taps(
    network: Network, changers: Sequence[TapRow | None], warnings: list[str]
) -> tuple[Tap, ...]:
    """Make a tap of each changer on a live branch. `changers` follows the branch table.

    The present ratio is always an allowed value. A placeholder range is narrowed, a missing step
    is assumed, and a changer with no range or no live bus to control is held.
    """
    remarks = Remarks()
    taps = []
    for branch, changer in enumerate(changers):
        if changer and network.live_branches[branch]:
            with located(f"tap {network.branch_label(branch)}"):
                taps.append(_tap(network, branch, changer, remarks))
    warnings += remarks.warnings()
    return tuple(tap for tap in taps if tap)


def described_shunts(
    network: Network, banks: Sequence[SwitchedShuntRow], warnings: list[str]
) -> tuple[Shunt, ...]:
    """Make one shunt of the free banks at each live bus.

    Its values are the bus's whole susceptance: the fixed part, plus one level of each bank. A
    bank's present MVAr is always one of its levels.
    """
    free: defaultdict[int, list[SwitchedShuntRow]] = defaultdict(list)
    for bank in banks:
        if len(bank.levels_mvar) and network.live_buses[network.bus_row[bank.bus]]:
            free[bank.bus].append(bank)
    remarks = Remarks()
    shunts = []
    for number, group in free.items():
        with located(f"shunt {number}"):
            shunts.append(_shunt(network, number, group, remarks))
    warnings += remarks.warnings()
    return tuple(shunt for shunt in shunts if shunt)


def _tap(network: Network, branch: int, changer: TapRow, remarks: Remarks) -> Tap | None:
    label, branches = network.branch_label(branch), network.branches
    present = float(branches.ratio[branch])
    values = steps.with_present(_ratios(changer, present, label, remarks), present)
    if len(values) == 1:
        remarks.add("taps with no range to move in are held", label)
        return None
    bus = _controlled_row(network, changer.controlled_bus, int(branches.to_bus[branch]))
    if not network.live_buses[bus]:
        remarks.add("taps that control a bus out of service are held", label)
        return None
    # A study takes any bus but the from-bus to lie on the to-side.
    remote = bus not in (branches.from_bus[branch], branches.to_bus[branch])
    from_side = changer.controls_from_side
    if remote and from_side is None:
        from_side = _is_nearer_from_bus(network, branch, bus)
    flipped = remote and bool(from_side)
    return Tap(branch=branch, controlled_bus=bus, initial=present, values=values, reversed=flipped)


def _ratios(changer: TapRow, present: float, label: str, remarks: Remarks) -> Sequence[float]:
    _check_finite([present, changer.low, changer.high, changer.step, *changer.values])
    if len(changer.values):
        steps.check_count(len(changer.values))
        return changer.values
    low, high = sorted((changer.low, changer.high))
    if low == high:
        return ()
    anchor, step = low, abs(changer.step)
    if low <= 0 or high - low >= _PLACEHOLDER_SPAN:
        low, high = max(low, steps.ASSUMED_LOW), min(high, steps.ASSUMED_HIGH)
        anchor = present
        remark = f"placeholder tap ranges are narrowed to {steps.ASSUMED_LOW}-{steps.ASSUMED_HIGH}"
        remarks.add(remark, label)
    if not step:
        anchor, step = present, steps.ASSUMED_STEP
        remarks.add(f"taps with no step are given one of {step}", label)
    return steps.steps_through(anchor, step, low, high)


def _is_nearer_from_bus(network: Network, branch: int, bus: int) -> bool:
    branches = network.branches
    online = branches.online & (np.arange(len(branches)) != branch)
    opened = replace(network, branches=replace(branches, online=online))
    hops = shortest_path(opened.adjacency, unweighted=True, indices=bus)
    return bool(hops[branches.from_bus[branch]] < hops[branches.to_bus[branch]])


def _shunt(
    network: Network, number: int, banks: Sequence[SwitchedShuntRow], remarks: Remarks
) -> Shunt | None:
    row = network.bus_row[number]
    present = float(network.buses.shunt_mvar[row])
    _check_finite([present, *(level for bank in banks for level in bank.levels_mvar)])
    fixed = present - sum(bank.mvar for bank in banks)
    totals = steps.summed_levels(steps.with_present(bank.levels_mvar, bank.mvar) for bank in banks)
    values = steps.with_present((fixed + total for total in totals), present)
    if len(values) == 1:
        return None
    bus, *others = (_controlled_row(network, bank.controlled_bus, row) for bank in banks)
    if not network.live_buses[bus]:
        remarks.add("shunts that control a bus out of service are held", number)
        return None
    if any(other != bus for other in others):
        remark = "banks at one bus control different buses, and all follow the first"
        remarks.add(remark, number)
    return Shunt(bus=row, controlled_bus=bus, initial=present, values=values)


def _controlled_row(network: Network, number: int | None, default: int) -> int:
    if number is None:
        return default
    if number not in network.bus_row:
        raise InputError(f"it controls bus {number}, which does not exist")
    return network.bus_row[number]


def _check_finite(numbers: Sequence[float]) -> None:
    if not all(map(math.isfinite, numbers)):
        raise InputError("its settings must be finite numbers")
