"""Turn two- and three-winding transformers into branches.

The format puts an ideal ratio between each bus and the impedance, which is thus on the base of the
winding voltages whatever the base voltages of the buses are.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

from hybrid.errors import InputError
from hybrid.io.assembly.rows import BranchRow, BusKind, BusRow, FixedRow, TapRow
from hybrid.io.psse.corrections import Corrections
from hybrid.io.psse.draft import Draft
from hybrid.io.psse.records import Record

STAR_VMIN, STAR_VMAX = 0.5, 1.5  # a star point is no real bus, so its limits must not bind

_IN_KV, _IN_NOMINAL_UNITS = 2, 3  # CW; with 1, a ratio is in p.u. of the bus's base voltage
_ON_SYSTEM_BASE, _AS_LOSS_AND_MAGNITUDE = 1, 3  # CZ
_VOLTAGE_CONTROL, _REACTIVE_CONTROL = 1, 2  # COD; a negative one is locked
_CONTINUOUS_POSITIONS = 9999  # NTP
_MAX_RATIO = 2
_WINDING_OUT = {2: 1, 3: 2, 4: 0}  # by STAT, counting windings from 0
_PAIRS = ("1-2", "2-3", "3-1")


@dataclass(frozen=True)
class _Winding:
    record: Record
    bus: BusRow
    unit: float  # p.u. of the bus's base voltage in one unit of WINDV, RMA and RMI
    ratio: float  # in p.u. of the bus's base voltage


def add_transformers(draft: Draft) -> None:
    file = draft.file
    corrections = Corrections(file)
    star_number = max(draft.buses, default=0)
    lines = iter(file.sections["transformer"])
    for line in lines:
        head = Record(line, "transformer", file.version)
        impedances = file.continuation(head, lines, "impedances")
        windings = [
            _winding(head, file.continuation(head, lines, "winding"), draft.bus(head, end))
            for end in ("IJK" if head.whole("K", 0) else "IJ")
        ]
        factors = [_correction(draft, corrections, winding, windings) for winding in windings]
        if len(windings) == 2:
            first = _add_two_windings(draft, head, impedances, windings, factors[0])
        else:
            star_number += 1
            first = _add_three_windings(draft, head, impedances, windings, factors, star_number)
        admittance = _magnetising_mva(head, impedances, windings[0], file.base_mva)
        if admittance and first.online:
            draft.rows.fixed.append(
                FixedRow(bus=first.from_bus, shunt_mw=admittance.real, shunt_mvar=admittance.imag)
            )


def _add_two_windings(
    draft: Draft, head: Record, impedances: Record, windings: list[_Winding], factor: complex
) -> BranchRow:
    first, second = windings
    impedance = _impedance(head, impedances, "1-2", draft.file.base_mva) * factor
    return _add_winding(draft, first, second.bus, impedance, second.ratio, head.is_on("STAT"))


def _add_three_windings(
    draft: Draft,
    head: Record,
    impedances: Record,
    windings: list[_Winding],
    factors: list[complex],
    star_number: int,
) -> BranchRow:
    """Join the windings at a new bus, and return the branch of the first."""
    status = head.code("STAT", 1, range(5))
    terminals = [winding.bus.number for winding in windings]
    star = BusRow(
        number=star_number,
        kind=BusKind.PQ if status else BusKind.ISOLATED,
        name="star " + "-".join(map(str, terminals)),
        vmin=STAR_VMIN,
        vmax=STAR_VMAX,
        vm=impedances.real("VMSTAR", 1),
        va_deg=impedances.real("ANSTAR", 0),
        area=windings[0].bus.area,
    )
    draft.add_bus(star, impedances)
    draft.remarks.add(
        "the star points of three-winding transformers are added as buses", star_number
    )

    between = [_impedance(head, impedances, pair, draft.file.base_mva) for pair in _PAIRS]
    if head.whole("ZCOD", 0):  # the tables correct the impedances between buses
        between = [impedance * factor for impedance, factor in zip(between, factors, strict=True)]
        factors = [1, 1, 1]
    branches = []
    for index, winding in enumerate(windings):
        leg = sum(between) / 2 - between[(index + 1) % 3]
        leg = complex(round(leg.real, 14), round(leg.imag, 14))  # a leg of 0 stays exactly 0
        online = _WINDING_OUT.get(status) != index
        branch = _add_winding(draft, winding, star, leg * factors[index], 1.0, online)
        if tap := branch.tap:
            tap.controlled_bus = tap.controlled_bus or winding.bus.number
            if tap.controlled_bus in terminals:
                tap.controls_from_side = False  # the other terminals lie beyond the star
        branches.append(branch)
    return branches[0]


def _add_winding(
    draft: Draft, winding: _Winding, far: BusRow, impedance: complex, far_ratio: float, closed: bool
) -> BranchRow:
    """Add a branch. The ratio at the far end moves to the near one, across the impedance."""
    impedance *= far_ratio * far_ratio
    branch = BranchRow(
        from_bus=winding.bus.number,
        to_bus=far.number,
        online=closed and BusKind.ISOLATED not in (winding.bus.kind, far.kind),
        r=impedance.real,
        x=impedance.imag,
        ratio=winding.ratio / far_ratio,
        shift_deg=winding.record.real("ANG", 0),
        rating_mva=winding.record.real("RATE", 0),
    )
    if branch.online:
        branch.tap = _tap(draft, winding, far_ratio, f"{branch.from_bus}-{branch.to_bus}")
    draft.windings[len(draft.rows.branches)] = winding.record, far_ratio / winding.unit
    draft.rows.branches.append(branch)
    return branch


def _winding(head: Record, record: Record, bus: BusRow) -> _Winding:
    units = head.code("CW", 1, (1, 2, 3))
    if units == _IN_KV:
        unit = 1 / _base_kv(record, bus)
    else:
        unit = _nominal_voltage(record, bus) if units == _IN_NOMINAL_UNITS else 1.0
    nominal = bus.base_kv if units == _IN_KV else 1.0
    if (voltage := record.real("WINDV", 0) or nominal) < 0:
        raise record.error(f"WINDV must be positive, not {voltage:g}")
    return _Winding(record, bus, unit, voltage * unit)


def _base_kv(record: Record, bus: BusRow) -> float:
    if bus.base_kv <= 0:
        raise record.error(f"the winding is given in kV, and bus {bus.number} has no base voltage")
    return bus.base_kv


def _nominal_voltage(record: Record, bus: BusRow) -> float:
    """NOMV in p.u. of the bus's base voltage, which is also its default."""
    return record.positive("NOMV") / _base_kv(record, bus) if record.real("NOMV", 0) else 1.0


def _impedance(head: Record, record: Record, pair: str, base_mva: float) -> complex:
    r, x = record.real(f"R{pair}", 0), record.real(f"X{pair}")
    units = head.code("CZ", 1, (1, 2, 3))
    if units == _ON_SYSTEM_BASE:
        return complex(r, x)
    own_mva = record.positive(f"SBASE{pair}", base_mva)
    if units == _AS_LOSS_AND_MAGNITUDE:
        r /= 1e6 * own_mva
        if abs(r) > abs(x):
            raise record.error(f"the load loss R{pair} is too large for the impedance X{pair}")
        x = math.copysign(math.sqrt(x * x - r * r), x)
    return complex(r, x) * base_mva / own_mva


def _magnetising_mva(head: Record, impedances: Record, first: _Winding, base_mva: float) -> complex:
    """The magnetising admittance at the first bus, in MW and MVAr at 1 p.u."""
    real, imaginary = head.real("MAG1", 0), head.real("MAG2", 0)
    if head.code("CM", 1, (1, 2)) == 1 or not (real or imaginary):
        return complex(real, imaginary) * base_mva
    # The no-load loss in W and the exciting current in p.u., both at the nominal voltage.
    mw, mva = real / 1e6, imaginary * impedances.positive("SBASE1-2", base_mva)
    if mva and abs(mw) > abs(mva):
        raise head.error("the no-load loss MAG1 is too large for the exciting current MAG2")
    nominal = _nominal_voltage(first.record, first.bus)
    return complex(mw, -math.sqrt(max(mva * mva - mw * mw, 0))) / nominal / nominal


def _correction(
    draft: Draft, corrections: Corrections, winding: _Winding, windings: list[_Winding]
) -> complex:
    record = winding.record
    if not record.whole("TAB", 0):
        return 1
    label = "-".join(str(each.bus.number) for each in windings)
    draft.remarks.add("impedance corrections are held at the present tap or angle", label)
    return corrections.factor(record, winding.ratio)


def _tap(draft: Draft, winding: _Winding, far_ratio: float, label: str) -> TapRow | None:
    record = winding.record
    control = record.code("COD", 0, range(-5, 6))
    if control == _VOLTAGE_CONTROL and record.whole("CONT", 0):
        return _changer(draft, winding, far_ratio, label, locked=False)
    if control > 0:
        draft.remarks.add(
            "transformers that control a flow, or name no bus to control, are held", label
        )
    if abs(control) <= _REACTIVE_CONTROL and record.text("RMA") and record.text("RMI"):
        with suppress(InputError):  # no power flow reads the range of a locked tap
            tap = _changer(draft, winding, far_ratio, label, locked=True)
            if 0 < tap.low < _MAX_RATIO and 0 < tap.high < _MAX_RATIO:  # else they are angles
                return tap
    return None


def _changer(
    draft: Draft, winding: _Winding, far_ratio: float, label: str, *, locked: bool
) -> TapRow:
    record = winding.record
    limits = [record.real("RMI", 0.9), record.real("RMA", 1.1)]
    unit = winding.unit
    if max(limits) * unit < 0.5 < max(limits) < _MAX_RATIO:  # the defaults, in a record in kV
        unit = 1.0
        if not locked:
            draft.remarks.add("tap limits that are too small to be in kV are read as p.u.", label)
    low, high = (limit * unit / far_ratio for limit in limits)
    positions = record.whole("NTP", 33)
    return TapRow(
        low=low,
        high=low if positions == 1 else high,
        step=(high - low) / (positions - 1) if 1 < positions != _CONTINUOUS_POSITIONS else 0.0,
        controlled_bus=draft.controlled_bus(record, "CONT"),
        controls_from_side=record.whole("CONT", 0) < 0,
        locked=locked,
    )
