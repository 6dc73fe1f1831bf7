"""Recheck an operating point in complex arithmetic, with nothing from the optimisation model."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hybrid.grid import Branches, Flags, Floats, Network, Point, Study
from hybrid.grid.changed_model import ChangedModel
from hybrid.grid.devices import SETTING_TOLERANCE
from hybrid.options.objective import blend
from hybrid.verify.actions import changed_set_points
from hybrid.verify.branches import Complexes, apply_settings, entering_currents
from hybrid.verify.stability import l_index
from hybrid.verify.tolerances import POWER_TOLERANCE, VOLTAGE_TOLERANCE, balance_tolerances


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a point really is. It is feasible when there are no faults."""

    faults: tuple[str, ...]
    loss_mw: float
    deviation: float  # the sum of |V - 1| over the load buses, in p.u.
    objective: float
    moves: int
    generation: Complexes  # MVA that each bus must be supplied with
    flow_mva: Floats  # for each branch, at the more heavily loaded end
    overloaded: Flags
    changed: Flags  # for each bus, whether its generators have left their set-point
    reactive_limits: tuple[Floats, Floats]  # of each bus, at this voltage and active output
    demand_mw: float  # what the loads and the bus shunts draw
    terminal_loss_mw: float  # the part of the loss in the branches' from_g and to_g

    @property
    def actions(self) -> int:
        return self.moves + int(self.changed.sum())


def verify(study: Study, point: Point, *, coarse: bool = False) -> Verdict:
    """Check the balances, the limits, the allowed values and the rules, and find the loss.

    A `coarse` check gives a feeder no finer tolerance, as an earlier release gave it none.
    """
    network = study.network
    leeway_mva = network.base_mva * (POWER_TOLERANCE if coarse else balance_tolerances(network))
    ratio, shunt_mvar = apply_settings(study, point.settings)
    buses, branches = network.buses, network.branches.at(ratio)
    # A wild point gives NaN, which fails each comparison below.
    with np.errstate(all="ignore"):
        sent, received = _branch_flows(network, branches, point)
        generation = buses.load_at(point.vm)
        generation = generation + (study.shunt_mw(point.settings) - 1j * shunt_mvar) * point.vm**2
        demand_mw = float(generation.real[network.live_buses].sum())
        np.add.at(generation, branches.from_bus, sent)
        np.add.at(generation, branches.to_bus, received)
        flow_mva = np.maximum(abs(sent), abs(received))
        overloaded = flow_mva > branches.rating_mva + POWER_TOLERANCE * network.base_mva
        limits = study.reactive_limits_at(point.vm, generation.real)
        faults = list(_bus_faults(study, point, generation, limits, leeway_mva))
        faults += _device_faults(study, point)
        loss_mw = float((sent + received).real.sum())
        at_terminals = branches.from_g * point.vm[branches.from_bus] ** 2
        at_terminals += branches.to_g * point.vm[branches.to_bus] ** 2
        terminal_loss_mw = network.base_mva * float(at_terminals[network.live_branches].sum())
        deviation = float(abs(point.vm[network.load_buses] - 1).sum())
        tolerances = VOLTAGE_TOLERANCE, POWER_TOLERANCE * network.base_mva
        nominal = study.reactive_scaling.nominal(generation.imag, point.vm)
        changed = changed_set_points(study, point.vm, nominal, *tolerances)

    moves = sum(map(bool, map(study.trigger, study.devices, point.settings.tolist())))
    if study.rules.max_moves is not None and moves > study.rules.max_moves:
        faults.append(f"{moves} devices move, and the budget is {study.rules.max_moves}")
    actions, budget = moves + int(changed.sum()), study.rules.max_actions
    if budget is not None and actions > budget:
        faults.append(f"it takes {actions} actions, and the budget is {budget}")
    if study.rules.branch_limits:
        faults += [
            f"branch {network.branch_label(row)} carries {flow_mva[row]:.3f} MVA, "
            f"and is rated {branches.rating_mva[row]:g}"
            for row in np.flatnonzero(overloaded).tolist()
        ]
    faults += [
        f"{study.label(study.taps[tie.taps[0]])} is out of step with the transformer beside it"
        for tie in study.ties
        if not tie.in_step(point.settings)
    ]
    index = l_index(study, point) if study.rules.objective == "l-index" else np.nan
    objective = blend(study.rules.objective, loss_mw, deviation, index)
    if model := study.changed_model:
        faults += _model_faults(model, point)
        if model.sense:
            objective = model.objective(point.variables) if point.variables else np.nan
    return Verdict(
        tuple(faults),
        loss_mw,
        deviation,
        objective,
        moves,
        generation,
        flow_mva,
        overloaded,
        changed,
        limits,
        demand_mw,
        terminal_loss_mw,
    )


def _branch_flows(
    network: Network, branches: Branches, point: Point
) -> tuple[Complexes, Complexes]:
    """Return the MVA entering each branch at its from-end and at its to-end."""
    voltage = np.asarray(point.vm * np.exp(1j * np.deg2rad(point.va_deg)), np.complex128)
    ends = voltage[branches.from_bus], voltage[branches.to_bus]
    sent, received = ends * np.conj(entering_currents(branches, *ends))
    sent, received = np.where(network.live_branches, [sent, received], 0) * network.base_mva
    return sent, received


def _bus_faults(
    study: Study,
    point: Point,
    generation: Complexes,
    limits: tuple[Floats, Floats],
    leeway_mva: Floats | float,
) -> Iterator[str]:
    network, active_range = study.network, study.active_range_at(generation.real)
    for what, value, (low, high), tolerance, unit in (
        ("the active balance", generation.real, active_range, leeway_mva, "MW"),
        (
            "the reactive balance or limit",
            generation.imag,
            study.less_reserve(*limits),
            leeway_mva,
            "MVAr",
        ),
        ("the voltage limit", point.vm, study.voltage_range, VOLTAGE_TOLERANCE, "p.u."),
    ):
        excess = np.maximum(value - high, low - value)
        for row in np.flatnonzero(network.live_buses & ~(excess <= tolerance)):
            yield f"bus {network.buses.number[row]} misses {what} by {excess[row]:.3g} {unit}"


def _model_faults(model: ChangedModel, point: Point) -> list[str]:
    if point.variables is None:
        return ["the point has no values for the variables of the changed model"]
    broken = model.broken(point.variables)
    return [f"the model's {name} is missed by {amount:.3g}" for name, amount in broken.items()]


def _device_faults(study: Study, point: Point) -> Iterator[str]:
    buses, rules = study.network.buses, study.rules
    for device, value in zip(study.devices, point.settings.tolist(), strict=True):
        if not any(abs(value - allowed) <= SETTING_TOLERANCE for allowed in device.values):
            yield f"{study.label(device)} cannot take the value {value:g}"
        if rules.rule and (side := study.trigger(device, value)):
            bus = device.controlled_bus
            limit = buses.vmax[bus] if side > 0 else buses.vmin[bus]
            if not abs(point.vm[bus] - limit) <= rules.band + VOLTAGE_TOLERANCE:
                yield (
                    f"{study.label(device)} moves while bus {buses.number[bus]} is at "
                    f"{point.vm[bus]:.6f} p.u., away from its limit of {limit:g}"
                )
