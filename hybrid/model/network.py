"""The AC network's variables, equations and limits, and its loss."""

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import EqualityExpression, SumExpression

from hybrid.grid import Point, Study
from hybrid.grid.injections import fixed_injections
from hybrid.grid.sources import VoltageLaw
from hybrid.model.generation import (
    add_capability_curves,
    change_with_voltage,
    free_active_output,
    reactive_output,
)
from hybrid.model.types import Expression, Model
from hybrid.verify import verify


def add_voltages(model: Model, study: Study, start: Point) -> None:
    """vmin <= vm <= vmax. A slack bus keeps its stored angle."""
    buses, live = study.network.buses, study.network.live_buses
    model.buses = pyo.Set(initialize=buses.number[live].tolist())
    model.vm = pyo.Var(model.buses)
    model.va = pyo.Var(model.buses)
    vmin, vmax = study.voltage_range
    columns = vmin, vmax, np.clip(start.vm, vmin, vmax), np.deg2rad(start.va_deg), buses.is_slack
    rows = zip(*(column[live].tolist() for column in columns), strict=True)
    for vm, va, row in zip(model.vm.values(), model.va.values(), rows, strict=True):
        low, high, magnitude, angle, is_slack = row
        vm.bounds = low, high
        vm.set_value(magnitude, skip_validation=True)
        va.set_value(angle, skip_validation=True)
        if is_slack:
            va.bounds = angle, angle


def add_generation(model: Model, study: Study, start: Point) -> None:
    """qmin <= q <= qmax, summed over a bus's generators. Only a slack's active output varies."""
    network = study.network
    units, number = network.generators, network.buses.number
    supplied, scheduled = verify(study, start).generation, network.sum_at_buses(units.mw)
    mvar = study.reactive_scaling.nominal(supplied.imag, start.vm)
    # A distributed slack's variable has what all its buses add to their schedules.
    added = np.where(network.buses.is_slack, 0, supplied.real - scheduled) * (
        study.slack_shares > 0
    )
    mw = supplied.real + np.bincount(network.island, added)[network.island]
    for name, rows, limits, values in (
        ("q", np.unique(units.bus[network.live_generators]), study.reactive_range, mvar),
        ("p_slack", np.flatnonzero(network.buses.is_slack), study.active_range, mw),
    ):
        model.add_component(name, outputs := pyo.Var(number[rows].tolist()))
        low, high = (limit / network.base_mva for limit in limits)
        for variable, i in zip(outputs.values(), rows, strict=True):
            variable.bounds = float(low[i]), float(high[i])
            variable.value = float(min(max(values[i] / network.base_mva, low[i]), high[i]))
    add_capability_curves(model, study)


def add_settings(model: Model, study: Study) -> None:
    """lowest value <= setting <= highest value."""
    model.devices = pyo.Set(initialize=[study.label(device) for device in study.devices])
    model.setting = pyo.Var(model.devices)
    for variable, device in zip(model.setting.values(), study.devices, strict=True):
        low, high = float(device.values[0]), float(device.values[-1])
        variable.bounds = low, high
        variable.value = min(max(float(device.initial), low), high)


def add_shunt_draw(model: Model, study: Study) -> None:
    """shunt_mw = conductance * vm^2. The conductance of a lossy bank follows its setting."""
    network = study.network
    buses = network.buses
    rows = np.flatnonzero(network.live_buses & (buses.shunt_mw != 0)).tolist()
    conductance: dict[int, Expression] = {row: float(buses.shunt_mw[row]) for row in rows}
    for shunt in study.shunts:
        if shunt.mw_per_mvar:
            gained = model.setting[study.label(shunt)] - float(buses.shunt_mvar[shunt.bus])
            conductance[shunt.bus] = conductance.get(shunt.bus, 0.0) + shunt.mw_per_mvar * gained
    numbers = buses.number.tolist()
    drawn = {numbers[row]: g * model.vm[numbers[row]] ** 2 for row, g in conductance.items()}
    model.shunt_mw = pyo.Expression(list(drawn), initialize=drawn)


def _load_changes(model: Model, study: Study) -> tuple[dict[int, Expression], ...]:
    """The MW and the MVAr that loads draw beyond those at 1 p.u., by row."""
    network = study.network
    buses = network.buses
    return tuple(
        {
            row: change_with_voltage(law, row, model.vm[int(buses.number[row])])
            for row in np.flatnonzero(network.live_buses & law.varies).tolist()
        }
        for law in (
            VoltageLaw(buses.load_mw, buses.current_mw, buses.admittance_mw),
            VoltageLaw(buses.load_mvar, buses.current_mvar, buses.admittance_mvar),
        )
    )


def add_balances(model: Model, study: Study) -> None:
    """flows out + shunt + change of load - free generation = fixed injection, for P and Q."""
    network = study.network
    buses, base = network.buses, network.base_mva
    active: dict[int, list[Expression]] = {bus: [] for bus in model.buses}
    reactive: dict[int, list[Expression]] = {bus: [] for bus in model.buses}
    for outflows, end, flows in (
        (active, 0, model.p_from),
        (active, 1, model.p_to),
        (reactive, 0, model.q_from),
        (reactive, 1, model.q_to),
    ):
        for key, flow in flows.items():
            outflows[key[end]].append(flow)
    number, vm = buses.number.tolist(), model.vm
    for terms, changes in zip((active, reactive), _load_changes(model, study), strict=True):
        for row, change in changes.items():
            terms[number[row]].append((1 / base) * change)
    for bus, drawn in model.shunt_mw.items():
        active[bus].append((1 / base) * drawn)
    rows = np.flatnonzero(network.live_buses & (buses.shunt_mvar != 0)).tolist()
    shunts: dict[int, Expression] = {row: buses.shunt_mvar.item(row) for row in rows}
    shunts |= {shunt.bus: model.setting[study.label(shunt)] for shunt in study.shunts}
    for row, mvar in shunts.items():
        reactive[number[row]].append(-(mvar / base * vm[number[row]] ** 2))
    for name, terms, free, fixed in zip(
        ("active_balance", "reactive_balance"),
        (active, reactive),
        (free_active_output(model, study), reactive_output(model, study)),
        fixed_injections(study),
        strict=True,
    ):
        for row, output in free.items():
            terms[number[row]].append(-output)
        # Adding thousands of terms one by one would take most of the time.
        pairs = zip(terms.items(), fixed[network.live_buses].tolist(), strict=True)
        balances = {bus: EqualityExpression((SumExpression(own), due)) for (bus, own), due in pairs}
        model.add_component(name, pyo.Constraint(model.buses, rule=balances))


def add_branch_limits(model: Model, study: Study) -> None:
    """loading = (p^2 + q^2) / rating^2 <= 1 at both ends, if the rules hold the ratings."""
    network = study.network
    rating = network.branches.rating_mva / network.base_mva
    rows = np.flatnonzero(study.limited_branches)
    ratings = {network.branch_keys[row]: float(rating[row]) for row in rows}
    ends = [(*key, side) for key in ratings for side in ("from", "to")]
    model.rated_ends = pyo.Set(initialize=ends, dimen=4)
    model.loading = pyo.Var(model.rated_ends, bounds=(None, 1), initialize=0.5)

    def branch_loading(_: Model, start: int, end: int, circuit: int, side: str) -> Expression:
        key = start, end, circuit
        p, q = getattr(model, f"p_{side}")[key], getattr(model, f"q_{side}")[key]
        return (p**2 + q**2) / ratings[key] ** 2 == model.loading[*key, side]

    model.branch_loading = pyo.Constraint(model.rated_ends, rule=branch_loading)


def add_loss(model: Model, study: Study) -> None:
    """The loss in the branches: all generation less the loads and the shunts' draw."""
    network = study.network
    surplus = network.base_mva * float(fixed_injections(study)[0].sum())
    drawn = sum(model.shunt_mw.values()) + sum(_load_changes(model, study)[0].values())
    slack = network.base_mva * sum(model.p_slack.values())
    model.loss_mw = pyo.Expression(expr=slack + surplus - drawn)
