"""The power that enters each end of a branch, from the voltages at its two buses."""

import math
import operator
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from hybrid.grid import Branches, Floats, Study
from hybrid.grid.characteristics import TAP_COLUMNS
from hybrid.model.interpolation import smooth
from hybrid.model.repeated import Cells, Table, compactly, row_by_row
from hybrid.model.types import Expression, Model

FLOWS = ("p_from", "q_from", "p_to", "q_to")


class _Kind(NamedTuple):
    """Branches of one kind have one formula."""

    by_ratio: Callable[[Expression, Expression], Expression] | None  # applies it to the voltage
    tapped: bool
    tabled: bool  # its tap changes its impedance
    shunted: bool  # it has an admittance at its from bus


def add_branch_flows(
    model: Model, study: Study, poll: Callable[[], None], *, compact: bool = False
) -> None:
    """The power that enters each end: that of the pi section, and of an admittance at the bus."""
    network, tables = study.network, _add_tap_tables(model, study)
    branches, keys = network.branches, network.branch_keys
    settings = {tap.branch: model.setting[study.label(tap)] for tap in study.taps}
    vm, va, entering = dict(model.vm.items()), dict(model.va.items()), {}
    for kind, rows in _kinds(study, tables).items():
        starts, ends, _ = zip(*map(keys.__getitem__, rows), strict=True)
        table: Table = {
            "vm_from": [vm[bus] for bus in starts],
            "va_from": [va[bus] for bus in starts],
            "vm_to": [vm[bus] for bus in ends],
            "va_to": [va[bus] for bus in ends],
            "ratio": [settings[row] for row in rows] if kind.tapped else branches.ratio[rows],
            **(
                {name: [tables[row][name] for row in rows] for name in TAP_COLUMNS}
                if kind.tabled
                else _fixed_columns(branches, rows)
            ),
        }
        repeated = compactly if compact and not kind.tabled else row_by_row
        for row, flows in zip(rows, repeated(partial(_flows, kind), table), strict=True):
            poll()
            entering[row] = flows
    rows = sorted(entering)
    if not compact:
        model.branches = pyo.Set(initialize=[keys[row] for row in rows], dimen=3)
    for place, name in enumerate(FLOWS):
        each = {keys[row]: entering[row][place] for row in rows}
        setattr(model, name, each if compact else pyo.Expression(model.branches, initialize=each))


def _kinds(study: Study, tables: dict[int, Cells]) -> dict[_Kind, list[int]]:
    branches, kinds = study.network.branches, defaultdict(list)
    by_tap = {
        tap.branch: operator.mul if tap.reciprocal else operator.truediv for tap in study.taps
    }
    off_nominal = (branches.ratio != 1).tolist()
    shunted = ((branches.from_g != 0) | (branches.from_b != 0)).tolist()
    for row in np.flatnonzero(study.network.live_branches).tolist():
        by_ratio = by_tap.get(row, operator.truediv if off_nominal[row] else None)
        kinds[_Kind(by_ratio, row in by_tap, row in tables, shunted[row])].append(row)
    return kinds


def _add_tap_tables(model: Model, study: Study) -> dict[int, Cells]:
    """tap_data = table(setting), for each column of a branch that its tap changes.

    Each variable is scaled to about 1. Returns the cells of those branches, by row.
    """
    branches, varying = study.network.branches, {}
    for tap in study.taps:
        if table := branches.table[tap.branch]:
            ratios = 1 / np.array(tap.values) if tap.reciprocal else np.array(tap.values)
            for name, column in table.columns.items():
                varying[tap, name] = np.interp(ratios, table.ratio, column)
    if not varying:
        return {}
    keys = [(study.label(tap), name) for (tap, name), values in varying.items() if np.ptp(values)]
    model.tap_data = pyo.Var(keys)
    model.tap_table = pyo.Constraint(keys)
    cells: dict[int, dict[str, Expression]] = {}
    for (tap, name), values in varying.items():
        stored = {column: getattr(branches, column).item(tap.branch) for column in TAP_COLUMNS}
        own = cells.setdefault(tap.branch, stored)
        own[name], label, scale = float(values[0]), study.label(tap), float(abs(values).max())
        if np.ptp(values):
            curve = smooth(model.setting[label], np.array(tap.values), values / scale)
            model.tap_data[label, name].value = pyo.value(curve)
            model.tap_table[label, name] = model.tap_data[label, name] - curve == 0
            own[name] = scale * model.tap_data[label, name]
    return dict(cells)


def _flows(kind: _Kind, data: Cells) -> list[Expression]:
    vm = data["vm_from"]
    near = kind.by_ratio(vm, data["ratio"]) if kind.by_ratio else vm
    section = _varying_flows if kind.tabled else _fixed_flows
    entering = section(data, near, data["vm_to"], data["va_from"] - data["va_to"])
    if kind.tabled or kind.shunted:
        entering[0] += data["from_g"] * vm**2
        entering[1] -= data["from_b"] * vm**2
    return entering


def _fixed_columns(branches: Branches, rows: list[int]) -> dict[str, Floats]:
    """The numbers of `_fixed_flows`, from the admittances of each branch."""
    data = {name: getattr(branches, name)[rows] for name in TAP_COLUMNS}
    series = 1 / (data["r"] + 1j * data["x"])
    total = series + (data["g"] + 1j * data["b"]) / 2
    pairs = (
        (total.real, -series.conjugate()),
        (-total.imag, 1j * series.conjugate()),
        (total.real + data["extra_g"] + data["to_g"], -series),
        (-total.imag - data["to_b"], -1j * series),
    )
    columns = {"from_g": data["from_g"], "from_b": data["from_b"], "series": abs(series)}
    for name, (own, mutual) in zip(FLOWS, pairs, strict=True):
        columns[f"own_{name}"] = own
        columns[f"lag_{name}"] = np.deg2rad(data["shift_deg"]) - np.angle(mutual)
    return columns


def _fixed_flows(
    data: Cells, near: Expression, far: Expression, angle: Expression
) -> list[Expression]:
    """flow = own * U^2 + |series| * U * W * cos(angle - lag).

    U is the voltage at that end of the pi section, and W the one at the other end. One form for
    all four flows keeps set-up short.
    """
    coupling, squares = data["series"] * (near * far), [near**2] * 2 + [far**2] * 2
    return [
        data[f"own_{name}"] * square + coupling * pyo.cos(angle - data[f"lag_{name}"])
        for name, square in zip(FLOWS, squares, strict=True)
    ]


def _varying_flows(
    data: Cells, near: Expression, far: Expression, angle: Expression
) -> list[Expression]:
    """The same, where the cells are expressions and so cannot be complex numbers."""
    r, x = data["r"], data["x"]
    g, b = r / (r**2 + x**2), -x / (r**2 + x**2)
    own_g, own_b = g + data["g"] / 2, b + data["b"] / 2
    angle = angle - math.radians(1) * data["shift_deg"]
    cos, sin = near * far * pyo.cos(angle), near * far * pyo.sin(angle)
    return [
        own_g * near**2 - g * cos - b * sin,
        -own_b * near**2 + b * cos - g * sin,
        (own_g + data["extra_g"] + data["to_g"]) * far**2 - g * cos + b * sin,
        -(own_b + data["to_b"]) * far**2 + b * cos + g * sin,
    ]
