"""Read the sections of a RAW file whose records take one line each, and call for the others."""

from hybrid.io.assembly.assemble import assemble
from hybrid.io.assembly.described import DescribedGrid
from hybrid.io.assembly.rows import (
    BranchRow,
    BusKind,
    BusRow,
    FixedRow,
    GeneratorRow,
    area_number,
)
from hybrid.io.fields import active_limits, to_number
from hybrid.io.psse.converters import add_converters, reactive_power
from hybrid.io.psse.draft import Draft
from hybrid.io.psse.records import Record, split_file
from hybrid.io.psse.shunts import add_switched_shunt
from hybrid.io.psse.transformers import add_transformers

_LIMITS_FROM_POWER_FACTOR, _FIXED_POWER_FACTOR = 2, 3  # WMOD
_IDENTIFIERS = {"load": "ID", "fixed shunt": "ID", "generator": "ID", "branch": "CKT"}


def read_raw(text: str) -> DescribedGrid:
    """Read the text of a RAW file. An `InputError` names the line or the element."""
    return assemble(read_draft(text).rows)


def read_draft(text: str) -> Draft:
    draft = Draft(split_file(text))
    for section, add in (
        ("bus", _add_bus),
        ("load", _add_load),
        ("fixed shunt", _add_fixed_shunt),
        ("generator", _add_generator),
        ("branch", _add_branch),
        ("switching device", _add_switch),
        ("switched shunt", add_switched_shunt),
    ):
        records = list(draft.file.records(section))
        for record in records:
            add(draft, record)
        if section in _IDENTIFIERS:
            _note_repeats(draft, records, _IDENTIFIERS[section])
    add_converters(draft)
    add_transformers(draft)  # last, so that no record can name one of its star buses
    for section in ("GNE device", "induction machine", "substation"):
        if lines := draft.file.sections[section]:
            draft.remarks.add(f"the {section} data is left out", f"from line {lines[0].number}")
    draft.rows.warnings += draft.file.warnings + draft.remarks.warnings()
    return draft


def _note_repeats(draft: Draft, records: list[Record], identifier: str) -> None:
    seen = set()
    for record in records:
        ends = frozenset(abs(record.whole(end, 0)) for end in "IJ")
        if (key := (ends, record.text(identifier).upper() or "1")) in seen:
            remark = "records that repeat the buses and the identifier of another count as well"
            draft.remarks.add(remark, f"line {record.line.number}")
        seen.add(key)


def _add_bus(draft: Draft, record: Record) -> None:
    number = record.whole("I")
    if number in draft.buses:
        raise record.error(f"bus {number} is listed twice")
    draft.buses[number] = BusRow(
        number=number,
        kind=BusKind(record.code("IDE", 1, range(1, 5))),
        name=record.text("NAME"),
        vmin=record.real("NVLO", 0) or None,
        vmax=record.real("NVHI", 0) or None,
        vm=record.real("VM", 1),
        va_deg=record.real("VA", 0),
        base_kv=record.real("BASKV", 0),
        area=area_number(to_number(record.text("AREA"))),
    )
    draft.add_bus(draft.buses[number], record)
    if draft.file.version < 31:  # the bus's record holds its fixed shunt
        _add_fixed_shunt(draft, record)


def _add_load(draft: Draft, record: Record) -> None:
    bus = draft.bus(record, "I")
    power = complex(record.real("PL", 0), record.real("QL", 0))
    current = complex(record.real("IP", 0), record.real("IQ", 0))
    if not record.is_on("STATUS"):
        return
    if current:
        power += current * bus.vm
        draft.remarks.add(
            "constant-current loads draw their power at the stored voltage", bus.number
        )
    if record.whole("DGENF", 0):
        power -= complex(record.real("DGENP", 0), record.real("DGENQ", 0))
    draft.rows.fixed.append(
        FixedRow(
            bus=bus.number,
            load_mw=power.real,
            load_mvar=power.imag,
            shunt_mw=record.real("YP", 0),
            shunt_mvar=record.real("YQ", 0),  # negative for an inductive load
        )
    )


def _add_fixed_shunt(draft: Draft, record: Record) -> None:
    bus, mw, mvar = draft.bus(record, "I"), record.real("GL", 0), record.real("BL", 0)
    if record.is_on("STATUS"):
        draft.rows.fixed.append(FixedRow(bus=bus.number, shunt_mw=mw, shunt_mvar=mvar))
        draft.fixed_shunts[bus.number] = record


def _add_generator(draft: Draft, record: Record) -> None:
    bus, online, mw = draft.bus(record, "I"), record.is_on("STAT"), record.real("PG", 0)
    if online and bus.kind == BusKind.PQ:
        online = False
        draft.remarks.add("generators at a bus of type 1 are out of service", bus.number)
    low, high = record.real("QB", -9999), record.real("QT", 9999)
    mode = record.whole("WMOD", 0)
    if mode in (_LIMITS_FROM_POWER_FACTOR, _FIXED_POWER_FACTOR):
        mvar = reactive_power(record, "WPF", mw)
        low, high = (mvar, mvar) if mode == _FIXED_POWER_FACTOR else (-abs(mvar), abs(mvar))
    min_mw, max_mw = active_limits(record.real("PB", -9999), record.real("PT", 9999), mw)
    regulates_own_bus = draft.regulated_bus(record, "IREG", bus) is bus
    if online and regulates_own_bus and abs(record.whole("IREG", 0)) not in (0, bus.number):
        remark = "generators that regulate no bus of type 1 or 2 regulate their own"
        draft.remarks.add(remark, bus.number)
    if online and any(to_number(record.text(field)) for field in ("RT", "XT")):
        draft.remarks.add("step-up transformers inside generator records are left out", bus.number)
    draft.add_generator(
        GeneratorRow(
            bus=bus.number,
            online=online,
            mw=mw,
            min_mw=min_mw,
            max_mw=max_mw,
            mvar=record.real("QG", 0),
            min_mvar=low,
            max_mvar=high,
            vm=record.real("VS", 1) if regulates_own_bus else bus.vm,
        ),
        record,
    )


def _add_branch(draft: Draft, record: Record) -> None:
    branch = _add_link(draft, record)
    branch.r, branch.b = record.real("R", 0), record.real("B", 0)
    base = draft.file.base_mva
    for bus, end in ((branch.from_bus, "I"), (branch.to_bus, "J")):
        mw, mvar = base * record.real(f"G{end}", 0), base * record.real(f"B{end}", 0)
        if (mw or mvar) and branch.online:
            draft.rows.fixed.append(FixedRow(bus=bus, shunt_mw=mw, shunt_mvar=mvar))


def _add_switch(draft: Draft, record: Record) -> None:
    _add_link(draft, record, statuses=(0, 1, 2))  # 2 is stuck closed


def _add_link(draft: Draft, record: Record, statuses: tuple[int, ...] = (0, 1)) -> BranchRow:
    start, end = draft.bus(record, "I"), draft.bus(record, "J")
    closed = bool(record.code("ST", 1, statuses))
    branch = BranchRow(
        from_bus=start.number,
        to_bus=end.number,
        online=closed and BusKind.ISOLATED not in (start.kind, end.kind),
        x=record.real("X"),
        rating_mva=record.real("RATE", 0),
    )
    draft.rows.branches.append(branch)
    return branch
