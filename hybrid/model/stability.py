"""The L-index, with a second state of the network in place of a dense inverse."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pyomo.core as pyo

from hybrid.grid import Point, Study
from hybrid.model.branches import add_branch_flows
from hybrid.model.network import add_shunt_draw
from hybrid.model.types import Expression, Model
from hybrid.verify.stability import l_index, no_load_voltages

_LEAST_VOLTAGE = 0.1  # p.u.; at 0, a bus would take no power whatever its current


def add_l_index(model: Model, study: Study, start: Point, poll: Callable[[], None]) -> None:
    """|V - V0|^2 / |V|^2 <= l_index^2 at each load bus, where V0 is the state `no_load`."""
    if study.rules.objective != "l-index":
        return
    model.no_load = no_load = pyo.Block(concrete=True)
    _add_no_load_state(no_load, model, study, start, poll)
    model.l_index = pyo.Var(bounds=(0, None), initialize=l_index(study, start))

    def within_index(_: Model, bus: int) -> Expression:
        ratio, angle = no_load.vm[bus] / model.vm[bus], no_load.va[bus] - model.va[bus]
        return 1 + ratio**2 - 2 * ratio * pyo.cos(angle) <= model.l_index**2

    model.within_index = pyo.Constraint(no_load.load_buses, rule=within_index)


def _add_no_load_state(
    state: Model, model: Model, study: Study, start: Point, poll: Callable[[], None]
) -> None:
    """No power leaves a load bus. The settings and the generators' voltages are the model's."""
    network = study.network
    rows = np.flatnonzero(network.load_buses)
    buses = network.buses.number[rows].tolist()
    guess = no_load_voltages(study, start)[rows]
    turned = np.deg2rad(start.va_deg[rows])  # so that both angles of a bus are on the same turn
    angles = turned + np.angle(guess * np.exp(-1j * turned))
    state.load_buses = pyo.Set(initialize=buses)
    state.magnitude = pyo.Var(
        buses,
        bounds=(_LEAST_VOLTAGE, None),
        initialize=dict(zip(buses, abs(guess).clip(min=_LEAST_VOLTAGE).tolist(), strict=True)),
    )
    state.angle = pyo.Var(buses, initialize=dict(zip(buses, angles.tolist(), strict=True)))
    state.vm = dict(model.vm.items()) | dict(state.magnitude.items())
    state.va = dict(model.va.items()) | dict(state.angle.items())
    state.setting = dict(model.setting.items())
    add_branch_flows(state, study, poll)
    add_shunt_draw(state, study)

    base = network.base_mva
    active: dict[int, list[Expression]] = defaultdict(list)
    reactive: dict[int, list[Expression]] = defaultdict(list)
    for key in state.branches:
        for bus, side in zip(key, ("from", "to"), strict=False):
            active[bus].append(state.component(f"p_{side}")[key])
            reactive[bus].append(state.component(f"q_{side}")[key])
    switched = {shunt.bus: model.setting[study.label(shunt)] for shunt in study.shunts}
    state.active_balance, state.reactive_balance = pyo.Constraint(buses), pyo.Constraint(buses)
    for row, bus in zip(rows.tolist(), buses, strict=True):
        drawn = state.shunt_mw[bus] if bus in state.shunt_mw else 0  # noqa: SIM401 (no such method)
        supplied = switched.get(row, float(network.buses.shunt_mvar[row])) * state.vm[bus] ** 2
        state.active_balance[bus] = sum(active[bus]) + (1 / base) * drawn == 0
        state.reactive_balance[bus] = sum(reactive[bus]) - (1 / base) * supplied == 0
