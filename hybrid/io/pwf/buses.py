"""Buses, with their generation and load: DBAR, DGLT, DGBT, DGEI, DGER, DCAI and DINJ."""

import math
import re

from hybrid.io.assembly.rows import BusKind, BusRow, FixedRow, GeneratorRow, area_number
from hybrid.io.fields import active_limits, to_number
from hybrid.io.pwf.case import Case
from hybrid.io.pwf.records import Record

_KINDS = {"0": BusKind.PQ, "1": BusKind.PV, "2": BusKind.SLACK, "3": BusKind.PQ}
_UNLIMITED_MVAR = (9999, 99999)
_OUTPUT = ("mw", "mvar", "min_mvar", "max_mvar")


def add_buses(case: Case) -> None:
    deck = case.deck
    limits = {
        _group(record, "group"): (record.number("vmin", 0.8), record.number("vmax", 1.2))
        for record in deck.records("DGLT")
    }
    base_kv = {_group(record, "group"): record.number("kv", 0.0) for record in deck.records("DGBT")}
    records = case.bus_records = deck.records("DBAR")
    for record in records:
        bus = _bus(record, limits, base_kv)
        if case.buses.setdefault(bus.number, bus) is not bus:
            raise record.error(f"bus {bus.number} is listed twice")

    for record in deck.records("DGEI"):
        case.machines[case.bus(record)].append(record)
    for record, bus in zip(records, case.buses.values(), strict=True):
        _add_generation(case, record, bus, case.machines[bus.number])
        mw, mvar = record.number("load_mw", 0.0), record.number("load_mvar", 0.0)
        case.rows.fixed.append(FixedRow(bus=bus.number, load_mw=mw, load_mvar=mvar))
        shunt = FixedRow(bus=bus.number, shunt_mvar=record.number("shunt", 0.0))
        case.dbar_shunts[bus.number] = shunt
    _limit_active_outputs(case)
    _add_individual_loads(case)
    _add_equivalent_injections(case)


def units_on(record: Record) -> int:
    """The number of a group's identical units that are in operation."""
    return record.count("units_on", record.count("units", 1)) if record.is_on() else 0


def _group(record: Record, name: str) -> str:
    return record.text(name).upper().lstrip("0")


def _bus(
    record: Record, limits: dict[str, tuple[float, float]], base_kv: dict[str, float]
) -> BusRow:
    number, kind = record.integer("bus"), _KINDS[record.choice("type", "0123")]
    if number <= 0:
        raise record.fault("bus", "which is not positive")
    # The last field is not used, but a line pushed sideways shows here, where others still parse.
    if not re.fullmatch(r" *\d*|.*\..*", record.cells["load_voltage"]):
        raise record.fault("load_voltage", "so the line is out of alignment")
    vmin, vmax = limits.get(_group(record, "limit_group"), (None, None))
    return BusRow(
        number=number,
        kind=kind if record.is_on() else BusKind.ISOLATED,
        name=record.text("name"),
        vmin=vmin,
        vmax=vmax,
        vm=record.number("voltage", 1.0) or 1.0,
        va_deg=record.number("angle", 0.0),
        base_kv=base_kv.get(_group(record, "base_group"), 0.0),
        area=area_number(to_number(record.text("area"))),
    )


def _add_generation(case: Case, record: Record, bus: BusRow, machines: list[Record]) -> None:
    """DBAR holds the total of a bus. The machines of DGEI stand in where it is blank."""
    given = {name: record.number(name) for name in _OUTPUT if record.text(name)}
    if machines:
        total = {
            name: sum(units_on(group) * group.number(name, 0.0) for group in machines)
            for name in _OUTPUT
        }
        given = total | given
        if not math.isclose(given["mw"], total["mw"], rel_tol=0.01, abs_tol=0.1):
            case.note("DGEI and DBAR disagree on the generation, and DBAR is used", bus.number)

    mw, mvar = given.get("mw", 0.0), given.get("mvar", 0.0)
    kind = _KINDS[record.choice("type", "0123")]
    if kind == BusKind.PQ:
        if not (mw or mvar):
            return
        low = high = mvar
    elif kind == BusKind.SLACK:
        low, high = given.get("min_mvar", -math.inf), given.get("max_mvar", math.inf)
    elif "min_mvar" in given or "max_mvar" in given:
        low, high = given.get("min_mvar", 0.0), given.get("max_mvar", 0.0)
    elif mw or mvar:
        low, high = -math.inf, math.inf
        case.note("generators with both reactive limits blank are taken as unlimited", bus.number)
    else:
        low = high = 0.0
        case.note("PV buses with no output and no reactive limits generate nothing", bus.number)
    low = -math.inf if -low in _UNLIMITED_MVAR else low
    high = math.inf if high in _UNLIMITED_MVAR else high
    case.rows.generators.append(
        GeneratorRow(bus=bus.number, mw=mw, mvar=mvar, min_mvar=low, max_mvar=high, vm=bus.vm)
    )
    case.generator_records.append(record)


def _limit_active_outputs(case: Case) -> None:
    units = {unit.bus: unit for unit in case.rows.generators}
    for record in case.deck.records("DGER"):
        if unit := units.get(record.integer("bus")):
            low, high = record.number("min_mw", 0.0), record.number("max_mw", math.inf)
            unit.min_mw, unit.max_mw = active_limits(low, high, unit.mw)


def _add_individual_loads(case: Case) -> None:
    for record in case.deck.records("DCAI"):
        bus, units = case.bus(record), units_on(record)
        mw, mvar = units * record.number("mw", 0.0), units * record.number("mvar", 0.0)
        case.rows.fixed.append(FixedRow(bus=bus, load_mw=mw, load_mvar=mvar))
        if units and record.text("voltage_dependence").strip("0. "):
            case.note("DCAI loads that vary with the voltage are taken as constant power", bus)


def _add_equivalent_injections(case: Case) -> None:
    case.rows.fixed += (
        FixedRow(
            bus=case.bus(record),
            load_mw=-record.number("mw", 0.0),
            load_mvar=-record.number("mvar", 0.0),
            shunt_mvar=record.number("shunt", 0.0),
        )
        for record in case.deck.records("DINJ")
    )
