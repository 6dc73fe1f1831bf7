"""Make devices of the tap changers and the switched shunts that a file describes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import shortest_path

from hybrid.errors import InputError
from hybrid.grid import Device, Network, Shunt, Tap
from hybrid.grid.consistency import check_devices
from hybrid.io.assembly import steps
from hybrid.io.assembly.rows import SwitchedShuntRow, TapRow
from hybrid.io.phrases import Remarks, located

# No real changer spans this much. Editors fill in ranges such as 0.51 to 1.5 by default.
_PLACEHOLDER_SPAN = 0.7


def described_taps(
    network: Network, changers: Sequence[TapRow | None], warnings: list[str]
) -> tuple[Tap, ...]:
    """Make a tap of each free changer on a live branch. `changers` follows the branch table.

    The present ratio is always an allowed value. A placeholder range is narrowed, a missing step
    is assumed, and a changer with no range or no live bus to control is held.
    """
    remarks = Remarks()
    taps = []
    for branch, changer in enumerate(changers):
        if changer and not changer.locked and network.live_branches[branch]:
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
    remarks = Remarks()
    shunts = []
    for number, group in _by_bus(network, [bank for bank in banks if not bank.locked]).items():
        with located(f"shunt {number}"):
            shunts.append(_shunt(network, number, group, remarks))
    warnings += remarks.warnings()
    return tuple(shunt for shunt in shunts if shunt)


def locked_devices(
    network: Network, changers: Sequence[TapRow | None], banks: Sequence[SwitchedShuntRow]
) -> tuple[Device, ...]:
    """Make each locked device as it would be if unlocked: a shunt has all the banks of its bus.

    They take no part in the problem, so a faulty one is passed over without a word.
    """
    devices: list[Device] = []
    for branch, changer in enumerate(changers):
        if changer and changer.locked and network.live_branches[branch]:
            with suppress(InputError):
                devices += _checked(network, _tap(network, branch, changer, Remarks()))
    for number, group in _by_bus(network, banks).items():
        if any(bank.locked for bank in group):
            with suppress(InputError):
                devices += _checked(network, _shunt(network, number, group, Remarks()))
    return tuple(devices)


def _checked(network: Network, device: Device | None) -> list[Device]:
    devices = [device] if device else []
    check_devices(network, devices)
    return devices


def _by_bus(
    network: Network, banks: Sequence[SwitchedShuntRow]
) -> dict[int, list[SwitchedShuntRow]]:
    groups = defaultdict(list)
    for bank in banks:
        if len(bank.levels_mvar) and network.live_buses[network.bus_row[bank.bus]]:
            groups[bank.bus].append(bank)
    return groups


def _tap(network: Network, branch: int, changer: TapRow, remarks: Remarks) -> Tap | None:
    label, branches = network.branch_label(branch), network.branches
    present = float(branches.ratio[branch])
    values = steps.with_present(_ratios(changer, present, label, remarks), present)
    if len(values) == 1:
        remarks.add("taps with no range to move in are held", label)
        return None
    bus = _controlled_row(network, changer.controlled_bus, int(branches.to_bus[branch]))
    if bus is None or not network.live_buses[bus]:
        remarks.add(f"taps that control a bus {_absence(bus)} are held", label)
        return None
    if _is_outside(changer, present):
        remarks.add("taps that stand outside their range may stay there, or move into it", label)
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


def _is_outside(changer: TapRow, present: float) -> bool:
    ends = changer.values if len(changer.values) else (changer.low, changer.high)
    return not min(ends) - steps.PRINTING_ERROR <= present <= max(ends) + steps.PRINTING_ERROR


def _is_nearer_from_bus(network: Network, branch: int, bus: int) -> bool:
    branches = network.branches
    online = branches.online & (np.arange(len(branches)) != branch)
    opened = replace(network, branches=replace(branches, online=online))
    hops = shortest_path(opened.adjacency, unweighted=True, indices=bus)
    return bool(hops[branches.from_bus[branch]] < hops[branches.to_bus[branch]])


def _shunt(
    network: Network, number: int, group: Sequence[SwitchedShuntRow], remarks: Remarks
) -> Shunt | None:
    row = network.bus_row[number]
    banks, controlled = [], []
    for bank in group:
        bus = _controlled_row(network, bank.controlled_bus, row)
        if bus is None or not network.live_buses[bus]:
            remarks.add(f"shunts that control a bus {_absence(bus)} are held", number)
        else:
            banks.append(bank)
            controlled.append(bus)
    present = float(network.buses.shunt_mvar[row])
    _check_finite([present, *(level for bank in banks for level in bank.levels_mvar)])
    fixed = present - sum(bank.mvar for bank in banks)
    totals = steps.summed_levels(steps.with_present(bank.levels_mvar, bank.mvar) for bank in banks)
    values = steps.with_present((fixed + total for total in totals), present)
    if len(values) == 1:
        return None
    if len(set(controlled)) > 1:
        remark = "banks at one bus control different buses, and all follow the first"
        remarks.add(remark, number)
    return Shunt(
        bus=row,
        controlled_bus=controlled[0],
        initial=present,
        values=values,
        mw_per_mvar=banks[0].mw_per_mvar,
    )


def _controlled_row(network: Network, number: int | None, default: int) -> int | None:
    return default if number is None else network.bus_row.get(number)


def _absence(bus: int | None) -> str:
    return "that does not exist" if bus is None else "out of service"


def _check_finite(numbers: Sequence[float]) -> None:
    if not all(map(math.isfinite, numbers)):
        raise InputError("its settings must be finite numbers")
