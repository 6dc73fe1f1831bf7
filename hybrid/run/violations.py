"""The limits that an infeasible point breaks, with amounts."""

import numpy as np

from hybrid.grid import Point, Study
from hybrid.records.diagnosis import Violation
from hybrid.verify import POWER_TOLERANCE, VOLTAGE_TOLERANCE, verify


def violations(study: Study, point: Point) -> tuple[Violation, ...]:
    """List what the point breaks, from the largest amount in per unit to the smallest."""
    network, rules, verdict = study.network, study.rules, verify(study, point)
    buses, units, base = network.buses, network.generators, network.base_mva
    found: list[tuple[float, Violation]] = []

    def add(element: str, limit: str, amount: float, unit: str) -> None:
        per_unit = amount / base if unit.startswith("MVA") else amount
        if per_unit > (VOLTAGE_TOLERANCE if unit == "p.u." else POWER_TOLERANCE):
            violation = Violation(element=element, limit=limit, amount=float(amount), unit=unit)
            found.append((per_unit, violation))

    for limit, excess, unit in (
        ("vmin", buses.vmin - point.vm, "p.u."),
        ("vmax", point.vm - buses.vmax, "p.u."),
        ("qmin", network.sum_at_buses(units.min_mvar) - verdict.generation.imag, "MVAr"),
        ("qmax", verdict.generation.imag - network.sum_at_buses(units.max_mvar), "MVAr"),
    ):
        for row in np.flatnonzero(network.live_buses & (excess > 0)):
            add(f"bus {buses.number[row]}", limit, excess[row], unit)
    for row in np.flatnonzero(verdict.overloaded & rules.branch_limits):
        overload = verdict.flow_mva[row] - network.branches.rating_mva[row]
        add(f"branch {network.branch_label(int(row))}", "rating", overload, "MVA")
    for device, value in zip(study.devices, point.settings, strict=True):
        if rules.rule and (side := study.trigger(device, value)):
            bus = device.controlled_bus
            name, voltage = ("vmax", buses.vmax[bus]) if side > 0 else ("vmin", buses.vmin[bus])
            gap = side * (voltage - point.vm[bus]) - rules.band
            add(
                f"bus {buses.number[bus]}",
                f"rule: at {name} for {study.label(device)}",
                gap,
                "p.u.",
            )
    if rules.max_moves is not None:
        add("the devices", "budget", verdict.moves - rules.max_moves, "moves")
    return tuple(violation for _, violation in sorted(found, key=lambda pair: -pair[0]))
