"""Read the IEEE Common Data Format."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise

from hybrid.errors import InputError
from hybrid.io.assembly.assemble import assemble
from hybrid.io.assembly.described import DescribedGrid
from hybrid.io.assembly.rows import (
    BranchRow,
    BusKind,
    BusRow,
    FixedRow,
    GeneratorRow,
    GridRows,
    TapRow,
)
from hybrid.io.fields import Fields, to_number
from hybrid.io.phrases import Remarks

# The last column of each field. A field takes in the gap before it, so no digit goes unread.
# fmt: off
_COLUMNS = {
    "bus": {
        "number": 5, "name": 17, "area": 20, "zone": 23, "type": 26, "voltage": 33, "angle": 40,
        "load MW": 49, "load MVAr": 58, "generation MW": 67, "generation MVAr": 75, "base kV": 83,
        "set-point": 90, "maximum": 98, "minimum": 106, "G": 114, "B": 122, "remote bus": 127,
    },
    "branch": {
        "tap bus": 4, "Z bus": 9, "area": 12, "zone": 15, "circuit": 17, "type": 19, "R": 29,
        "X": 40, "B": 50, "rating": 55, "rating 2": 61, "rating 3": 67, "control bus": 72,
        "side": 74, "ratio": 82, "angle": 90, "least tap": 97, "greatest tap": 104, "step": 111,
        "lower limit": 119, "upper limit": 126,
    },
}
# fmt: on
_UNCHECKED = ("name", "circuit", "lower limit", "upper limit")  # real files misalign the last two
_BASE_MVA_COLUMNS = slice(30, 37)
_BUS_KINDS = (BusKind.PQ, BusKind.PQ, BusKind.PV, BusKind.SLACK)  # by type
_PQ_WITH_VOLTAGE_LIMITS = 1
_LINE, _FIXED_TAP, _VOLTAGE_CONTROL = 0, 1, 2  # branch types; 3 and 4 control flows


def read_cdf(text: str) -> DescribedGrid:
    """Read the text of a CDF file. An `InputError` names the line or the element."""
    lines = text.split("\n")
    remarks = Remarks()
    rows = GridRows(base_mva=_base_mva(lines))
    for card in _cards(lines, "bus"):
        _add_bus(rows, card, remarks)
    for card in _cards(lines, "branch"):
        _add_branch(rows, card, remarks)
    rows.warnings += remarks.warnings()
    return assemble(rows)


def _section_start(lines: list[str], section: str) -> int:
    for index, line in enumerate(lines):
        if re.match(rf"\s*{section}[\s,]+DATA\b", line, re.IGNORECASE):
            return index
    raise InputError(f"the line {section.upper()} DATA FOLLOWS is missing; is the file cut short?")


def _base_mva(lines: list[str]) -> float:
    titles = [line for line in lines[: _section_start(lines, "bus")] if line.strip()]
    for title in reversed(titles):
        if re.search(r"\t", title) or title.count(",") > 2:  # separated: date, originator, base
            found = re.search(r"[\t,] *(\d+\.\d*)\b", title)
            base = to_number(found[1]) if found else None
        else:
            whole_word = title[_BASE_MVA_COLUMNS].strip() in title.split()
            base = to_number(title[_BASE_MVA_COLUMNS]) if whole_word else None
        if base:
            return base
    raise InputError("the title line has no MVA base in columns 32 to 37")


def _cards(lines: list[str], section: str) -> Iterator[Fields]:
    """The cards up to -999. The count in the heading is ignored, as real files get it wrong."""
    columns = _COLUMNS[section]
    positions = {name: position for position, name in enumerate(columns)}
    first = _section_start(lines, section) + 1
    for number, line in enumerate(lines[first:], first + 1):
        if line.lstrip().startswith("-999"):
            return
        if line.strip():
            card = Fields(f"line {number} ({section})", _split(line, columns), positions)
            for name in columns:  # a shifted card shows in any field, read or not
                if name not in _UNCHECKED:
                    card.real(name, 0)
            yield card
    raise InputError(f"the {section} data never reaches its -999; is the file cut short?")


def _split(line: str, columns: dict[str, int]) -> list[str]:
    for separator in "\t,":
        fields = line.strip().split(separator)
        if len(fields) - len(columns) in (0, 1):  # a card may end with a sequence number
            return [field.strip() for field in fields]
    line = line.expandtabs()
    return [line[start:end].strip() for start, end in pairwise([0, *columns.values()])]


def _add_bus(rows: GridRows, card: Fields, remarks: Remarks) -> None:
    number, kind = card.whole("number"), card.code("type", 0, range(4))
    low, high = card.real("minimum", 0), card.real("maximum", 0)
    limits_voltage = kind == _PQ_WITH_VOLTAGE_LIMITS and high > 0
    bus = BusRow(
        number=number,
        kind=_BUS_KINDS[kind],
        name=card.text("name"),
        vmin=low if limits_voltage else None,
        vmax=high if limits_voltage else None,
        vm=card.real("voltage"),
        va_deg=card.real("angle", 0),
        base_kv=card.real("base kV", 0),
        area=card.whole("area", 1),
    )
    fixed = FixedRow(
        bus=number,
        load_mw=card.real("load MW", 0),
        load_mvar=card.real("load MVAr", 0),
        shunt_mw=card.real("G", 0) * rows.base_mva,
        shunt_mvar=card.real("B", 0) * rows.base_mva,
    )
    rows.buses.append(bus)
    rows.fixed.append(fixed)

    mw, mvar = card.real("generation MW", 0), card.real("generation MVAr", 0)
    if bus.kind == BusKind.PQ:
        fixed.load_mw -= mw
        fixed.load_mvar -= mvar
        return
    if low == high == 0 and (mvar or bus.kind == BusKind.SLACK):
        low, high = -math.inf, math.inf
        remarks.add("generators whose reactive limits are both 0 are read as unlimited", number)
    regulates_own_bus = card.whole("remote bus", 0) in (0, number)
    set_point = (regulates_own_bus and card.real("set-point", 0)) or bus.vm
    rows.generators.append(
        GeneratorRow(bus=number, mw=mw, mvar=mvar, min_mvar=low, max_mvar=high, vm=set_point)
    )


def _add_branch(rows: GridRows, card: Fields, remarks: Remarks) -> None:
    branch = BranchRow(
        from_bus=card.whole("tap bus"),
        to_bus=card.whole("Z bus"),
        r=card.real("R", 0),
        x=card.real("X"),
        b=card.real("B", 0),
        ratio=card.real("ratio", 0),
        shift_deg=card.real("angle", 0),
        rating_mva=card.real("rating", 0),
    )
    rows.branches.append(branch)
    kind, controlled = card.code("type", _LINE, range(5)), card.whole("control bus", 0)
    rows.describes_devices |= kind != _LINE
    if kind == _VOLTAGE_CONTROL and controlled:
        side = card.code("side", 0, range(3))  # 1 is that of the tap bus, and 2 the other
        branch.tap = TapRow(
            low=card.real("least tap", 0),
            high=card.real("greatest tap", 0),
            step=card.real("step", 0),
            controlled_bus=controlled,
            controls_from_side=side == 1 if side else None,
        )
    elif kind > _FIXED_TAP:
        remark = "transformers that control a flow, or name no bus to control, are held"
        remarks.add(remark, f"{branch.from_bus}-{branch.to_bus}")
