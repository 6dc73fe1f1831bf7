"""The state after each outage, as a block of the model with the network's own equations."""

from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from hybrid.errors import InputError
from hybrid.grid import Point, Rules, Study
from hybrid.grid.outages import Outage, emergency_range, generators_after, listed_outages
from hybrid.grid.splits import splitting
from hybrid.model.branches import add_branch_flows
from hybrid.model.generation import free_active_output
from hybrid.model.network import (
    add_balances,
    add_generation,
    add_shunt_draw,
    add_voltages,
)
from hybrid.model.set_points import Regulator, add_regulation
from hybrid.model.types import Model
from hybrid.runtime.clock import Clock

_MOST_BUSES = 100_000  # over all the blocks; Pyomo takes about 2 GB for so many
_LEAST_VOLTAGE = 0.01  # p.u.


def add_outages(model: Model, study: Study, clock: Clock | None = None) -> None:
    """`model.outage[name]` has its own vm, va, q and p_slack, and shares the model's settings.

    An outage that splits the grid has no block.
    """
    if study.rules.outages is None:
        return
    network, clock = study.network, clock or Clock()
    listed = listed_outages(network, study.rules.outages)
    splits = splitting(network, listed)
    outages = [outage for outage, split in zip(listed, splits, strict=True) if not split]
    if len(outages) * len(network.buses) > _MOST_BUSES:
        raise InputError(
            f"{len(outages)} outages of {len(network.buses)} buses are too many for one model: "
            "build it without them, and give them to solve, which adds those that bind"
        )
    model.outage = pyo.Block([outage.name for outage in outages])
    for outage in outages:
        block, after = model.outage[outage.name], _study_after(study, outage)
        start = _start(model, after)
        block.setting = dict(model.setting.items())
        add_voltages(block, after, start)
        add_generation(block, after, start)
        add_branch_flows(block, after, clock.check)
        add_shunt_draw(block, after)
        add_balances(block, after)
        _keep_shares(block, model, study)
        add_regulation(block, _regulators(block, model))


def _study_after(study: Study, outage: Outage) -> Study:
    """The slack alone takes the change of loss, and its limits are those at its schedule."""
    network = study.network
    vmin, vmax = emergency_range(network, study.rules.emergency_margin)
    online, units = network.branches.online.copy(), generators_after(network, outage)
    online[list(outage.branches)] = False
    after = replace(
        network,
        buses=replace(network.buses, vmin=vmin.clip(min=_LEAST_VOLTAGE), vmax=vmax),
        generators=replace(units, slack_weight=0 * units.mw, curve=(None,) * len(units)),
        branches=replace(network.branches, online=online),
    )
    slack, struck = int(network.buses.is_slack.argmax()), units.bus[list(outage.generators)]
    taps = [tap for tap in study.taps if after.live_branches[tap.branch]]
    shunts = [shunt for shunt in study.shunts if after.live_buses[shunt.bus]]
    return Study(
        outage.name,
        after,
        tuple(replace(tap, controlled_bus=slack) for tap in taps),  # its own may be out
        tuple(replace(shunt, controlled_bus=slack) for shunt in shunts),
        Rules(rule=False),
        holds=tuple(
            replace(hold, vm=None)
            for hold in study.holds
            if hold.mvar is not None and hold.bus not in struck
        ),
    )


def _start(model: Model, after: Study) -> Point:
    vm, va = np.ones(len(after.network.buses)), np.zeros(len(after.network.buses))
    rows = [after.network.bus_row[bus] for bus in model.buses]
    vm[rows], va[rows] = ([one.value for one in kind.values()] for kind in (model.vm, model.va))
    return Point(vm, np.rad2deg(va), after.initial_settings)


def _keep_shares(block: Model, model: Model, study: Study) -> None:
    """The other buses of a distributed slack keep what they add to their schedules."""
    network = study.network
    scheduled = network.sum_at_buses(network.generators.mw)[network.slack_of] / network.base_mva
    for row, share in free_active_output(model, study).items():
        bus = int(network.buses.number[row])
        if bus in block.q and bus not in block.p_slack:
            balance = block.active_balance[bus]
            added = share - float(study.slack_shares[row] * scheduled[row])
            balance.set_value(balance.body - added == balance.upper)


def _regulators(block: Model, model: Model) -> dict[int, Regulator]:
    """Each generator bus with a reactive range has its intact voltage as its set-point."""
    regulators = {}
    for bus, q in block.q.items():
        low, high = -np.inf if q.lb is None else q.lb, np.inf if q.ub is None else q.ub
        vm, intact = block.vm[bus], model.vm[bus]
        if low < high:
            error_range = vm.lb - intact.ub, vm.ub - intact.lb
            regulators[bus] = Regulator(q, (low, high), vm - intact, error_range)
    return regulators
