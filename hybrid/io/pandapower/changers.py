"""The tap changers of a net, with the ratio that each position gives."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hybrid.grid.consistency import MAX_VALUES
from hybrid.io.assembly import steps
from hybrid.io.pandapower.library import Element, Net, controllers, elements, is_locked
from hybrid.io.pandapower.model import Model, Section
from hybrid.io.phrases import Remarks, located

_WINDINGS = {"trafo": ("hv",), "trafo3w": ("hv", "mv", "lv")}
_CHANGER_TYPES = ("Ratio", "Symmetrical", "Ideal", "Tabular")


@dataclass(frozen=True)
class Changer:
    table: str
    element: int
    ratios: dict[int, float]  # by tap position
    turned: bool  # its section is turned round, which puts the tap at the start
    controlled_bus: int
    controls_start: bool  # of the section as turned
    locked: bool


def turned_round(section: Section) -> Section:
    """The same two-port, described from its other end."""
    square = section.ratio**2
    return section._replace(
        start=section.end,
        end=section.start,
        impedance=section.impedance * square,
        admittance=(section.admittance + 2 * section.extra_admittance) / square,
        extra_admittance=-section.extra_admittance / square,
        ratio=1 / section.ratio,
        shift_deg=0.0 - section.shift_deg,
    )


def find_changers(net: Net, model: Model, warnings: list[str]) -> dict[int, Changer]:
    """Return the changers by the row of their section.

    pandapower is asked for the section at every position, which covers either side, negative
    steps, taps at a star point and tables alike. A changer is usable if only its ratio changes.
    """
    remarks = Remarks()
    found = list(_ranged_transformers(net, model, remarks))
    rows = [row for row, *_ in found]
    sweeps: dict[int, dict[int, Section]] = {row: {} for row in rows}
    for count in range(max((len(span) for *_, span in found), default=0)):
        positions = {key: span[min(count, len(span) - 1)] for _, key, _, span in found}
        sections = model.sections_at(positions, rows)
        for row, position, section in zip(rows, positions.values(), sections, strict=True):
            sweeps[row][position] = section

    sides = _controlled_sides(net)
    changers = {}
    for row, key, cells, _ in found:
        sweep = sweeps[row]
        if turned := not _differ_in_ratio_only(list(sweep.values())):
            sweep = {position: turned_round(section) for position, section in sweep.items()}
        if cause := _why_held(list(sweep.values()), cells):
            if not is_locked(cells):
                remarks.add(cause, "{} {}".format(*key))
            continue
        winding = cells["tap_side"] if key[0] == "trafo3w" else "hv"
        default = "lv" if key[0] == "trafo" else "mv" if winding == "hv" else winding
        side = sides.get(key, default)
        # An hv section starts at its own terminal, and the other two end at theirs.
        controls_start = ((side == winding) == (winding == "hv")) != turned
        ratios = {position: section.ratio for position, section in sweep.items()}
        bus = cells[f"{side}_bus"]
        changers[row] = Changer(*key, ratios, turned, bus, controls_start, is_locked(cells))
    warnings += remarks.warnings()
    return changers


def _ranged_transformers(
    net: Net, model: Model, remarks: Remarks
) -> Iterator[tuple[int, tuple[str, int], Element, range]]:
    """Yield the section's row, the table and index, the cells and the positions of each changer."""
    for table, windings in _WINDINGS.items():
        for order, (index, cells) in enumerate(elements(net, table)):
            side, label = cells.get("tap_side"), f"{table} {index}"
            has_range = {"tap_min", "tap_max"} <= cells.keys()
            low, high = sorted((cells["tap_min"], cells["tap_max"])) if has_range else (0, 0)
            locked = is_locked(cells)
            if not cells["in_service"] or (locked and not (side and high - low <= MAX_VALUES)):
                continue
            if side and not has_range and not locked:
                remarks.add("taps with no tap_min and tap_max are held", label)
            elif not side and low < high:
                remarks.add("taps with no tap_side are held", label)
            elif low < high:
                with located(label):
                    steps.check_count(high - low)
                span = range(math.ceil(low), math.floor(high) + 1)
                block = windings.index(side) if side in windings else 0
                if len(span) > 1:
                    row = model.rows_of[table][block * len(net[table]) + order]
                    yield row, (table, index), cells, span


def _why_held(sweep: list[Section], cells: Element) -> str | None:
    if not _differ_in_ratio_only(sweep):
        return "taps that also change an angle or an impedance are held"
    if len({section.ratio for section in sweep}) > 1:
        return None
    if cells.get("tap_changer_type") not in _CHANGER_TYPES:
        return (
            "taps with no tap_changer_type that pandapower knows are held, for it ignores their "
            'tap_pos (set the type to "Ratio" to let them move)'
        )
    if not cells.get("tap_step_percent") or "tap_neutral" not in cells:
        return "taps that lack a tap_step_percent or a tap_neutral are held"
    return "taps whose position changes nothing in pandapower are held"


def _differ_in_ratio_only(sections: list[Section]) -> bool:
    first = sections[0]
    return all(
        cmath.isclose(section.impedance, first.impedance, rel_tol=1e-9)
        and cmath.isclose(section.admittance, first.admittance, rel_tol=1e-6, abs_tol=1e-12)
        and math.isclose(section.shift_deg, first.shift_deg, abs_tol=1e-9)
        for section in sections
    )


def _controlled_sides(net: Net) -> dict[tuple[str, int], str]:
    sides = {}
    for settings in controllers(net):
        side = settings.get("_side", settings.get("side"))
        if side is not None and settings.get("element") in _WINDINGS:
            for index, each in np.broadcast(np.ravel(settings["element_index"]), np.ravel(side)):
                sides[settings["element"], int(index)] = str(each)
    return sides
