"""The elements of a net whose reactive output is free: they become generators."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from hybrid.io.assembly.rows import GeneratorRow
from hybrid.io.pandapower.library import Element, Net, elements, in_service, reactive_limits


class Source(NamedTuple):
    table: str
    element: int
    set_point: str  # the column that a solution is written to
    generator: GeneratorRow  # at the net's own bus
    is_slack: bool = False


def find_sources(net: Net) -> list[Source]:
    return [*_grids_and_machines(net), *_static_generators(net), *_dc_line_ends(net)]


def _generator(cells: Element, mw: float, end: str = "") -> GeneratorRow:
    low, high = reactive_limits(cells, f"_{end}" if end else "")
    return GeneratorRow(
        bus=cells[f"{end}_bus" if end else "bus"],
        online=cells["in_service"],
        mw=mw,
        min_mw=mw,
        max_mw=mw,
        mvar=cells.get("q_mvar", 0.0) * cells.get("scaling", 1.0),
        min_mvar=low,
        max_mvar=high,
        vm=cells.get(f"vm_{end}_pu" if end else "vm_pu", 1.0),
    )


def _scaled(cells: Element, column: str) -> tuple[float, float]:
    """The limits of an output. They bound its column, which `scaling` then multiplies."""
    scaling = cells.get("scaling", 1.0)
    low, high = cells.get(f"min_{column}", -math.inf), cells.get(f"max_{column}", math.inf)
    if scaling > 0:
        return scaling * low, scaling * high
    return (scaling * high, scaling * low) if scaling else (0.0, 0.0)


def _grids_and_machines(net: Net) -> Iterator[Source]:
    """As in pandapower's OPF, an `ext_grid` is held and a `gen` is free unless the net says so."""
    for table in ("ext_grid", "gen"):
        for index, cells in elements(net, table):
            is_gen = table == "gen"
            generator = _generator(cells, cells["p_mw"] * cells["scaling"] if is_gen else 0.0)
            generator.holds_vm = not cells.get("controllable", is_gen)
            is_slack = cells["in_service"] and (not is_gen or cells["slack"])
            if is_slack or not generator.holds_vm:
                generator.min_mw, generator.max_mw = _scaled(cells, "p_mw")
            yield Source(table, index, "vm_pu", generator, is_slack)


def _static_generators(net: Net) -> Iterator[Source]:
    for index, cells in in_service(net, "sgen"):
        has_limits = {"min_q_mvar", "max_q_mvar"} <= cells.keys()
        if cells.get("controllable") and has_limits and cells["scaling"]:
            generator = _generator(cells, cells["p_mw"] * cells["scaling"])
            generator.min_mvar, generator.max_mvar = _scaled(cells, "q_mvar")
            if {"min_p_mw", "max_p_mw"} <= cells.keys():
                generator.min_mw, generator.max_mw = _scaled(cells, "p_mw")
            yield Source("sgen", index, "q_mvar", generator)


def _dc_line_ends(net: Net) -> Iterator[Source]:
    for index, cells in in_service(net, "dcline"):
        sent = abs(cells["p_mw"])
        received = sent * (1 - cells["loss_percent"] / 100) - cells["loss_mw"]
        ends = ("from", "to") if cells["p_mw"] > 0 else ("to", "from")
        for end, mw in zip(ends, (-sent, received), strict=True):
            yield Source("dcline", index, f"vm_{end}_pu", _generator(cells, mw, end))
