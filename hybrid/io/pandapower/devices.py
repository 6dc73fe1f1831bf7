"""The tap changers and stepped shunts of a net, with the value that each position gives."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hybrid.io.assembly import steps
from hybrid.io.pandapower.library import Element, Net, elements, in_service
from hybrid.io.pandapower.model import Model, Section
from hybrid.io.phrases import listing, located

_WINDINGS = {"trafo": ("hv",), "trafo3w": ("hv", "mv", "lv")}


@dataclass(frozen=True)
class Changer:
    table: str
    element: int
    ratios: dict[int, float]  # by tap position
    turned: bool  # its section is turned round, which puts the tap at the start
    controlled_bus: int
    controls_start: bool  # of the section as turned


@dataclass(frozen=True)
class Bank:
    element: int
    bus: int
    step: float
    levels_mvar: dict[float, float]  # injected, by step; the present step is among them
    controlled_bus: int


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
    found = list(_ranged_transformers(net, model, warnings))
    rows = [row for row, *_ in found]
    sweeps: dict[int, dict[int, Section]] = {row: {} for row in rows}
    for count in range(max((len(span) for *_, span in found), default=0)):
        positions = {key: span[min(count, len(span) - 1)] for _, key, _, span in found}
        sections = model.sections_at(positions, rows)
        for row, position, section in zip(rows, positions.values(), sections, strict=True):
            sweeps[row][position] = section

    sides = _controlled_sides(net)
    changers, held = {}, []
    for row, key, cells, _ in found:
        sweep = sweeps[row]
        if turned := not _differ_in_ratio_only(list(sweep.values())):
            sweep = {position: turned_round(section) for position, section in sweep.items()}
        if not _differ_in_ratio_only(list(sweep.values())):
            held.append("{} {}".format(*key))
            continue
        winding = cells["tap_side"] if key[0] == "trafo3w" else "hv"
        default = "lv" if key[0] == "trafo" else "mv" if winding == "hv" else winding
        side = sides.get(key, default)
        # An hv section starts at its own terminal, and the other two end at theirs.
        controls_start = ((side == winding) == (winding == "hv")) != turned
        ratios = {position: section.ratio for position, section in sweep.items()}
        changers[row] = Changer(*key, ratios, turned, cells[f"{side}_bus"], controls_start)
    if held:
        warnings.append(f"taps that also change an angle or an impedance are held: {listing(held)}")
    return changers


def find_banks(net: Net, warnings: list[str]) -> list[Bank]:
    controlled = {
        index: settings["controlled_bus"]
        for settings in _controllers(net)
        if "controlled_bus" in settings
        for index in np.ravel(settings.get("shunt_index", ())).tolist()
    }
    banks, lossy = [], []
    for index, cells in in_service(net, "shunt"):
        if not cells.get("controllable", True) or cells.get("max_step", 0) < 1:
            continue
        with located(f"shunt {index}"):
            drawn = _drawn_mva(net, cells)
        if any(mva.real for mva in drawn.values()):
            lossy.append(index)
            continue
        bus, levels = int(cells["bus"]), {step: 0.0 - mva.imag for step, mva in drawn.items()}
        banks.append(Bank(index, bus, cells["step"], levels, controlled.get(index, bus)))
    if lossy:
        warnings.append(f"shunts whose steps also draw active power are held: {listing(lossy)}")
    return banks


def _ranged_transformers(
    net: Net, model: Model, warnings: list[str]
) -> Iterator[tuple[int, tuple[str, int], Element, range]]:
    """Yield the section's row, the table and index, the cells and the positions of each changer."""
    unranged = []
    for table, windings in _WINDINGS.items():
        for order, (index, cells) in enumerate(elements(net, table)):
            is_free = cells["in_service"] and cells.get("controllable", True)
            if not is_free or not cells.get("tap_side"):
                continue
            if not {"tap_min", "tap_max"} <= cells.keys():
                unranged.append(f"{table} {index}")
                continue
            low, high = sorted((cells["tap_min"], cells["tap_max"]))
            with located(f"{table} {index}"):
                steps.check_count(high - low)
            span = range(math.ceil(low), math.floor(high) + 1)
            block = windings.index(cells["tap_side"]) if cells["tap_side"] in windings else 0
            if len(span) > 1:
                row = model.rows_of[table][block * len(net[table]) + order]
                yield row, (table, index), cells, span
    if unranged:
        warnings.append(f"taps with no tap_min and tap_max are held: {listing(unranged)}")


def _differ_in_ratio_only(sections: list[Section]) -> bool:
    first = sections[0]
    return all(
        cmath.isclose(section.impedance, first.impedance, rel_tol=1e-9)
        and math.isclose(section.shift_deg, first.shift_deg, abs_tol=1e-9)
        for section in sections
    )


def _controllers(net: Net) -> Iterator[Element]:
    """Yield the attributes of each controller in service. None is run."""
    for _, cells in in_service(net, "controller"):
        yield getattr(cells.get("object"), "__dict__", {})


def _controlled_sides(net: Net) -> dict[tuple[str, int], str]:
    sides = {}
    for settings in _controllers(net):
        side = settings.get("_side", settings.get("side"))
        if side is not None and settings.get("element") in _WINDINGS:
            for index, each in np.broadcast(np.ravel(settings["element_index"]), side):
                sides[settings["element"], int(index)] = str(each)
    return sides


def _drawn_mva(net: Net, cells: Element) -> dict[float, complex]:
    """What a shunt draws at each step, at the nominal voltage of its bus."""
    steps.check_count(cells["max_step"])
    if cells.get("step_dependency_table"):
        drawn = {
            row["step"]: complex(row.get("p_mw", 0.0), row["q_mvar"])
            for _, row in elements(net, "shunt_characteristic_table")
            if row["id_characteristic"] == cells["id_characteristic_table"]
            and row["step"] <= max(cells["max_step"], cells["step"])
        }
    else:
        every_step = (*range(int(cells["max_step"]) + 1), cells["step"])
        drawn = {step: step * complex(cells["p_mw"], cells["q_mvar"]) for step in every_step}
    bus_kv = float(net.bus.at[cells["bus"], "vn_kv"])
    scale = (bus_kv / cells.get("vn_kv", bus_kv)) ** 2
    return {step: mva * scale for step, mva in drawn.items()}
