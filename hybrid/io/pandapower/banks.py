"""The stepped shunts of a net, with the MVAr that each step gives."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hybrid.grid.consistency import MAX_VALUES
from hybrid.io.assembly import steps
from hybrid.io.pandapower.library import Element, Net, controllers, elements, in_service, is_locked
from hybrid.io.phrases import Remarks, located


@dataclass(frozen=True)
class Bank:
    element: int
    bus: int
    step: float
    levels_mvar: dict[float, float]  # injected, by step; the present step is among them
    mw_per_mvar: float
    controlled_bus: int
    locked: bool


def find_banks(net: Net, node_of: Mapping[int, int], warnings: list[str]) -> list[Bank]:
    """Return the banks that can switch: the MW that a bus draws must be linear in its MVAr."""
    controlled = {
        index: settings["controlled_bus"]
        for settings in controllers(net)
        if "controlled_bus" in settings
        for index in np.ravel(settings.get("shunt_index", ())).tolist()
    }
    characteristics = defaultdict(list)
    for _, row in elements(net, "shunt_characteristic_table"):
        characteristics[row.get("id_characteristic")].append(row)
    remarks, by_node = Remarks(), defaultdict(list)
    for index, cells in in_service(net, "shunt"):
        locked, top = is_locked(cells), cells.get("max_step", 0)
        if top < 1 or (locked and top > MAX_VALUES):
            continue
        with located(f"shunt {index}"):
            drawn = _drawn_mva(net, cells, characteristics[cells.get("id_characteristic_table")])
        slope, bus = _mw_per_mvar(list(drawn.values())), int(cells["bus"])
        if slope is not None:
            levels = {step: 0.0 - mva.imag for step, mva in drawn.items()}
            watched = controlled.get(index, bus)
            by_node[node_of[bus]].append(
                Bank(index, bus, cells["step"], levels, slope, watched, locked)
            )
        elif not locked:
            remarks.add("shunts whose MW is not in proportion to their MVAr are held", index)
    banks = [bank for group in by_node.values() for bank in _alike(group, remarks)]
    warnings += remarks.warnings()
    return banks


def _alike(banks: list[Bank], remarks: Remarks) -> list[Bank]:
    """Keep those that lose as much for each MVAr as the largest free bank of their bus."""
    largest = max(banks, key=lambda bank: (not bank.locked, np.ptp([*bank.levels_mvar.values()])))
    kept = []
    for bank in banks:
        if math.isclose(bank.mw_per_mvar, largest.mw_per_mvar, abs_tol=1e-9):
            kept.append(bank)
        elif not bank.locked:
            remark = "shunts whose MW per MVAr differs from a larger one's at their bus are held"
            remarks.add(remark, bank.element)
    return kept


def _mw_per_mvar(drawn: list[complex]) -> float | None:
    changes = np.array(drawn) - drawn[0]
    widest = changes[abs(changes.imag).argmax()]
    slope = 0.0 - float(widest.real / widest.imag) if widest.imag else 0.0
    return slope if np.allclose(changes.real, -slope * changes.imag, rtol=0, atol=1e-9) else None


def _drawn_mva(net: Net, cells: Element, characteristic: list[Element]) -> dict[float, complex]:
    """What a shunt draws at each step, at the nominal voltage of its bus."""
    steps.check_count(cells["max_step"])
    if cells.get("step_dependency_table"):
        steps.check_count(len(characteristic))
        drawn = {
            row["step"]: complex(row.get("p_mw", 0.0), row["q_mvar"])
            for row in characteristic
            if row["step"] <= max(cells["max_step"], cells["step"])
        }
    else:
        every_step = (*range(int(cells["max_step"]) + 1), cells["step"])
        drawn = {step: step * complex(cells["p_mw"], cells["q_mvar"]) for step in every_step}
    bus_kv = float(net.bus.at[cells["bus"], "vn_kv"])
    scale = (bus_kv / cells.get("vn_kv", bus_kv)) ** 2
    return {step: mva * scale for step, mva in drawn.items()}
