"""The AC network with continuous devices and no rule: the base of every other model.

Buses are indexed by number, branches by (from, to, circuit) and devices by label. Power is in
per unit and angles are in radians, but a setting is in its device's unit and the loss is in MW.
"""

from functools import partial

import pyomo.core as pyo

from hybrid.grid import Study
from hybrid.model.actions import add_shares
from hybrid.model.branches import add_branch_flows
from hybrid.model.network import (
    add_balances,
    add_branch_limits,
    add_generation,
    add_loss,
    add_settings,
    add_shunt_draw,
    add_voltages,
)
from hybrid.model.objectives import add_deviation, add_objective
from hybrid.model.stability import add_l_index
from hybrid.model.types import Model
from hybrid.powerflow import starting_points
from hybrid.runtime.clock import Clock


def ac_model(study: Study, clock: Clock | None = None, *, compact: bool = False) -> Model:
    """State the problem, with a power flow as its start. It gives up when the clock expires."""
    poll = clock.check if clock else lambda: None
    start = next(starting_points(study, clock=clock))
    model = pyo.ConcreteModel(study.name)
    for add in (
        partial(add_voltages, start=start),
        partial(add_generation, start=start),
        add_settings,
        partial(add_branch_flows, poll=poll, compact=compact),
        add_shunt_draw,
        add_balances,
        add_branch_limits,
        add_shares,
        add_loss,
        add_deviation,
        partial(add_l_index, start=start, poll=poll),
        add_objective,
    ):
        poll()
        add(model, study)
    return model
