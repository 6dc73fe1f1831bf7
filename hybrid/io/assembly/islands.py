"""Decide which parts of a network are solved, and from which slack."""

from dataclasses import replace

import numpy as np

from hybrid.errors import InputError
from hybrid.grid import Flags, Ints, Network
from hybrid.io.assembly.rows import BusKind
from hybrid.io.phrases import listing


def settle_islands(network: Network, kinds: Ints, warnings: list[str]) -> Network:
    """Return the network with a generator at every slack, and refuse load that nothing feeds.

    A slack with no generator online becomes an ordinary bus. If its island has no other, the
    island's first PV bus with a generator online takes over, which is MATPOWER's rule.
    """
    if not network.buses.is_slack.any():
        raise InputError("the network has no slack bus")
    is_slack = _working_slacks(network, kinds, warnings)
    if not is_slack.any():
        idle = listing(network.buses.number[network.buses.is_slack])
        raise InputError(f"no generator is online at slack bus {idle}, or connected to it")
    if (is_slack != network.buses.is_slack).any():
        network = replace(network, buses=replace(network.buses, is_slack=is_slack))
    _refuse_unfed_load(network, kinds)

    number, island = network.buses.number, network.island
    if not network.live_buses.all():
        dead = listing(number[~network.live_buses])
        warnings.append(f"buses that are isolated or reach no slack are left out: {dead}")
    shared = is_slack & (np.bincount(island, is_slack)[island] > 1)
    if shared.any():
        warnings.append(
            "slack buses share an island, and each keeps its stored angle and a free active "
            f"output: {listing(number[shared])}"
        )
    return network


def _working_slacks(network: Network, kinds: Ints, warnings: list[str]) -> Flags:
    number, island, units = network.buses.number, network.island, network.generators
    generating = np.isin(np.arange(len(number)), units.bus[units.online])
    is_slack = network.buses.is_slack & generating
    for idle in np.flatnonzero(network.buses.is_slack & ~generating):
        candidates = np.flatnonzero((island == island[idle]) & generating)
        if candidates.size:
            ranks = np.where(is_slack, 0, np.where(kinds == BusKind.PV, 1, 2))
            heir = candidates[ranks[candidates].argmin()]
            is_slack[heir] = True
            warnings.append(
                f"slack bus {number[idle]} has no generator online, "
                f"so bus {number[heir]} is the slack"
            )
    return is_slack


def _refuse_unfed_load(network: Network, kinds: Ints) -> None:
    buses, units = network.buses, network.generators
    loaded = (buses.load_mw != 0) | (buses.load_mvar != 0)
    loaded[units.bus[units.online & (units.mw < 0)]] = True  # load stored as generation
    unfed = loaded & ~network.live_buses & (kinds != BusKind.ISOLATED)
    if unfed.any():
        members = buses.number[network.island == network.island[unfed.argmax()]]
        noun = "bus" if len(members) == 1 else "buses"
        raise InputError(
            f"the island of {noun} {listing(members)} has load and no slack that generates"
        )
