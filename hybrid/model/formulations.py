"""Five ways to write the actuation rule for a MINLP solver.

A builder adds its constraints to a model that has the terms of `add_rule_terms`. Below, a is
`raising` and b is `lowering`, and a band moves vmin and vmax inwards. Rows named `complementarity`
are those that a retry may loosen.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import pyomo.core as pyo

from hybrid.errors import InputError
from hybrid.grid import Shunt, Study
from hybrid.model.rule import add_split_push
from hybrid.model.types import Expression, Model

Formulation: TypeAlias = Callable[[Model, Study], None]

_LIMITS = ("vmin", "vmax")
_SMOOTHING = 1e-4  # lets a product reach 5e-9


def big_m(model: Model, study: Study) -> None:
    """The rows of `plain_big_m`, less the binaries that decide nothing.

    y = 1 where the device has no move that way, and 2 - y1 - y2 <= moved under a budget.
    """
    plain_big_m(model, study)
    for key, _, move in _pairs(model):
        if move.ub == 0:
            model.away[key].lb = 1
    if hasattr(model, "moved"):
        model.away_if_held = pyo.Constraint(model.devices)
        for label in model.devices:
            model.away_if_held[label] = 2 - sum(model.away[label, :]) <= model.moved[label]


def plain_big_m(model: Model, study: Study, constants: tuple[float, float] | None = None) -> None:
    """a <= M * (1 - y1), V - vmin <= M * y1, b <= M * (1 - y2), vmax - V <= M * y2.

    The binary y is `away` from that limit. Each M is the least valid one, unless `constants`
    gives one for all taps and one for all shunts.
    """
    add_split_push(model, study)
    model.away = pyo.Var(model.devices, _LIMITS, within=pyo.Binary, initialize=1)
    model.held_if_away = pyo.Constraint(model.devices, _LIMITS)
    model.at_limit_unless_away = pyo.Constraint(model.devices, _LIMITS)
    buses, devices = study.network.buses, dict(zip(model.devices, study.devices, strict=True))
    for (label, limit), distance, move in _pairs(model):
        away, device = model.away[label, limit], devices[label]
        span = float(buses.vmax[device.controlled_bus] - buses.vmin[device.controlled_bus])
        move_m, distance_m = move.ub, span - study.rules.band
        if constants:
            move_m = distance_m = constants[isinstance(device, Shunt)]
        model.held_if_away[label, limit] = move <= move_m * (1 - away)
        model.at_limit_unless_away[label, limit] = distance <= distance_m * away


def inequalities(model: Model, study: Study) -> None:
    """(V - vmin) * F <= 0 and (V - vmax) * F <= 0."""
    model.complementarity = pyo.Constraint(model.devices, _LIMITS)
    for label, push in model.push.items():
        model.complementarity[label, "vmin"] = model.above_vmin[label] * push <= 0
        model.complementarity[label, "vmax"] = -model.below_vmax[label] * push <= 0


def lage(model: Model, study: Study) -> None:
    """(V - vmin) * a = 0 and (vmax - V) * b = 0."""
    add_split_push(model, study)
    model.complementarity = pyo.Constraint(model.devices, _LIMITS)
    for key, distance, move in _pairs(model):
        model.complementarity[key] = _vanishes(distance * move, study)


def benson(model: Model, study: Study) -> None:
    """w1 * a = 0 and w2 * b = 0, with the slacks w1 = V - vmin >= 0 and w2 = vmax - V >= 0."""
    add_split_push(model, study)
    model.slack = pyo.Var(model.devices, _LIMITS, bounds=(-study.rules.band, None))
    model.slack_is_distance = pyo.Constraint(model.devices, _LIMITS)
    model.complementarity = pyo.Constraint(model.devices, _LIMITS)
    for key, distance, move in _pairs(model):
        slack = model.slack[key]
        slack.value = max(pyo.value(distance), slack.lb)
        model.slack_is_distance[key] = slack == distance
        model.complementarity[key] = _vanishes(slack * move, study)


def fischer_burmeister(model: Model, study: Study) -> None:
    """psi(V - vmin, a) <= 0 and psi(vmax - V, b) <= 0, psi(x, y) = x + y - sqrt(x^2 + y^2 + e^2).

    With e = 0 and no band this is psi = 0, as x, y >= 0. A small e gives psi a derivative at
    the origin; as an equality it would then demand x * y = e^2 / 2, which no held device meets.
    """
    add_split_push(model, study)
    model.complementarity = pyo.Constraint(model.devices, _LIMITS)
    for key, distance, move in _pairs(model):
        length = pyo.sqrt(distance**2 + move**2 + _SMOOTHING**2)
        model.complementarity[key] = distance + move - length <= 0


FORMULATIONS: dict[str, Formulation] = {
    "big-m": big_m,
    "inequalities": inequalities,
    "lage": lage,
    "benson": benson,
    "fischer-burmeister": fischer_burmeister,
}


def find_formulation(formulation: str | Formulation) -> Formulation:
    if callable(formulation):
        return formulation
    if formulation not in FORMULATIONS:
        names = ", ".join(FORMULATIONS)
        raise InputError(f"there is no formulation {formulation!r}: choose from {names}")
    return FORMULATIONS[formulation]


def _vanishes(product: Expression, study: Study) -> Expression:
    """product = 0, or product <= 0 with a band, inside which a distance is negative."""
    return product <= 0 if study.rules.band else product == 0


def _pairs(model: Model) -> Iterator[tuple[tuple[str, str], Expression, Expression]]:
    """Yield each key with a distance to a limit and a move, which may not both be positive."""
    for label in model.devices:
        yield (label, "vmin"), model.above_vmin[label], model.raising[label]
        yield (label, "vmax"), model.below_vmax[label], model.lowering[label]
