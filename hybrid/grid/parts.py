"""The parts of a grid that go beyond constant loads, fixed impedances and fixed limits."""

from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from hybrid.grid.network import Floats
from hybrid.grid.study import Study


class Part(StrEnum):
    """Each value is the part's name in a message."""

    TERMINAL_ADMITTANCE = "admittances at the ends of branches"
    CURRENT_LOAD = "loads of constant current"
    ADMITTANCE_LOAD = "loads of constant admittance"
    TAP_TABLE = "taps whose impedance follows their position"
    CURRENT_SOURCE = "reactive limits that follow the voltage"
    SUSCEPTANCE_SOURCE = "reactive limits that follow the square of the voltage"
    SLACK_CURVE = "capability curves of generators whose active output varies"
    DISTRIBUTED_SLACK = "a distributed slack"


def parts_of(study: Study) -> tuple[Part, ...]:
    """Name the parts that change the study's equations.

    A curve at a fixed output, or the table of a fixed tap, is already in the network's columns.
    """
    network = study.network
    buses, units, branches = network.buses, network.generators, network.branches
    terminals = branches.from_g, branches.from_b, branches.to_g, branches.to_b
    exponents = units.voltage_exponent[network.live_generators]
    found = {
        Part.TERMINAL_ADMITTANCE: np.any(terminals, where=network.live_branches),
        Part.CURRENT_LOAD: np.any([buses.current_mw, buses.current_mvar], where=network.live_buses),
        Part.ADMITTANCE_LOAD: np.any(
            [buses.admittance_mw, buses.admittance_mvar], where=network.live_buses
        ),
        Part.TAP_TABLE: any(branches.table[tap.branch] for tap in study.taps),
        Part.CURRENT_SOURCE: 1 in exponents,
        Part.SUSCEPTANCE_SOURCE: 2 in exponents,
        Part.SLACK_CURVE: study.curved_buses.any(),
        Part.DISTRIBUTED_SLACK: study.distributed_slack.any(),
    }
    return tuple(part for part, present in found.items() if present)


def numbers_of_parts(study: Study) -> Floats:
    """List the figures of those parts, to tell two studies apart. With no part there are none."""
    if not parts_of(study):
        return np.zeros(0)
    buses, units, branches = study.network.buses, study.network.generators, study.network.branches
    columns: list[ArrayLike] = [branches.from_g, branches.from_b, branches.to_g, branches.to_b]
    columns += [buses.current_mw, buses.current_mvar, buses.admittance_mw, buses.admittance_mvar]
    columns += [units.voltage_exponent, study.slack_shares]
    for curve in filter(None, units.curve):
        columns += [curve.mw, curve.min_mvar, curve.max_mvar, [curve.floor, curve.ceiling]]
    for table in filter(None, branches.table):
        columns += [table.ratio, *table.columns.values()]
    return np.concatenate(columns, dtype=float)
