"""The limits and rules that a point breaks, with amounts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hybrid.grid import Floats, Point, Study, Tap
from hybrid.grid.devices import SETTING_TOLERANCE
from hybrid.verify.point import verify
from hybrid.verify.tolerances import POWER_TOLERANCE, VOLTAGE_TOLERANCE


@dataclass(frozen=True, kw_only=True)
class Violation:
    element: str  # such as "bus 14"
    limit: str  # such as "vmin"
    amount: float
    unit: str


def violations(study: Study, point: Point) -> tuple[Violation, ...]:
    """List what the point breaks, from the largest amount in per unit to the smallest."""
    return _ranked(
        study, [*_network_limits(study, point), *_reserve(study, point), *_rules(study, point)]
    )


def broken_limits(study: Study, point: Point) -> tuple[Violation, ...]:
    """Likewise for a power flow, which is held to the devices' ranges but to no rule."""
    return _ranked(study, [*_network_limits(study, point), *_device_ranges(study, point)])


def rule_gaps(study: Study, point: Point) -> Floats:
    """Return how far each device's bus stays short of the limit that its move needs, or 0."""
    buses, rules = study.network.buses, study.rules
    bus = np.array([device.controlled_bus for device in study.devices], dtype=np.int64)
    sides = np.array(list(map(study.trigger, study.devices, point.settings.tolist())))
    gaps = sides * (np.where(sides > 0, buses.vmax[bus], buses.vmin[bus]) - point.vm[bus])
    return np.where(rules.rule & (gaps > rules.band + VOLTAGE_TOLERANCE), gaps - rules.band, 0.0)


def _ranked(study: Study, found: Iterable[Violation]) -> tuple[Violation, ...]:
    def per_unit(violation: Violation) -> float:
        return violation.amount / (study.network.base_mva if violation.unit[0] == "M" else 1)

    return tuple(sorted(found, key=per_unit, reverse=True))


def _network_limits(study: Study, point: Point) -> Iterator[Violation]:
    network, verdict = study.network, verify(study, point)
    power, tolerance = verdict.generation, POWER_TOLERANCE * network.base_mva
    held = {(hold.bus, "v") for hold in study.holds if hold.vm is not None}
    held |= {(hold.bus, "q") for hold in study.holds if hold.mvar is not None}
    for kind, buses, value, (low, high), allowed, unit in (
        ("v", network.live_buses, point.vm, study.voltage_range, VOLTAGE_TOLERANCE, "p.u."),
        ("q", network.live_buses, power.imag, verdict.reactive_limits, tolerance, "MVAr"),
        ("p", network.buses.is_slack, power.real, study.active_range, tolerance, "MW"),
    ):
        for side, excess in (("min", low - value), ("max", value - high)):
            for row in np.flatnonzero(buses & (excess > allowed)).tolist():
                limit = f"held {kind}" if (row, kind) in held else kind + side
                yield _violation(f"bus {network.buses.number[row]}", limit, excess[row], unit)
    for row in np.flatnonzero(verdict.overloaded & study.limited_branches).tolist():
        overload = verdict.flow_mva[row] - network.branches.rating_mva[row]
        yield _violation(f"branch {network.branch_label(row)}", "rating", overload, "MVA")


def _reserve(study: Study, point: Point) -> Iterator[Violation]:
    """Yield how much of its reserve each generator bus uses."""
    network, verdict = study.network, verify(study, point)
    mvar = verdict.generation.imag.clip(*verdict.reactive_limits)
    used = abs(mvar - mvar.clip(*study.less_reserve(*verdict.reactive_limits)))
    for row in np.flatnonzero(used > POWER_TOLERANCE * network.base_mva).tolist():
        yield _violation(f"bus {network.buses.number[row]}", "reserve", used[row], "MVAr")


def _device_ranges(study: Study, point: Point) -> Iterator[Violation]:
    for device, value in zip(study.devices, point.settings.tolist(), strict=True):
        unit = "p.u." if isinstance(device, Tap) else "MVAr"
        for limit, excess in (
            ("min", device.values[0] - value),
            ("max", value - device.values[-1]),
        ):
            if excess > SETTING_TOLERANCE:
                yield _violation(study.label(device), limit, excess, unit)


def _rules(study: Study, point: Point) -> Iterator[Violation]:
    number, budget = study.network.buses.number, study.rules.max_moves
    sides = list(map(study.trigger, study.devices, point.settings.tolist()))
    for device, side, gap in zip(study.devices, sides, rule_gaps(study, point), strict=True):
        if gap:
            limit = f"rule: at {'vmax' if side > 0 else 'vmin'} for {study.label(device)}"
            yield _violation(f"bus {number[device.controlled_bus]}", limit, gap, "p.u.")
    if budget is not None and (excess := np.count_nonzero(sides) - budget) > 0:
        yield _violation("the devices", "budget", int(excess), "moves")
    allowed = study.rules.max_actions
    if allowed is not None and (actions := verify(study, point).actions) > allowed:
        yield _violation("the controls", "budget", actions - allowed, "actions")


def _violation(element: str, limit: str, amount: float, unit: str) -> Violation:
    return Violation(element=element, limit=limit, amount=float(amount), unit=unit)
