"""The periods of a schedule: their loads, and the study that each step into one poses."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hybrid.errors import InputError
from hybrid.grid.network import Flags, Floats, Network
from hybrid.grid.study import Study

WHOLE_GRID = "load"


@dataclass(frozen=True, kw_only=True)
class Demand:
    """A row of a profile."""

    time: str  # when the period begins, as the profile spells it
    hours: float
    factors: dict[str, float]  # under "load", "area 2" or "bus 14"


def period_name(demands: Sequence[Demand], period: int) -> str:
    """Periods count from 1 wherever a user sees them."""
    return f"period {period + 1} ({demands[period].time})"


def with_factors(study: Study, factors: Mapping[str, float]) -> Study:
    """Multiply each load by every factor that covers it.

    Each island's generators follow its total load, as they do a factor for the whole grid.
    """
    study = study.with_load(factors.get(WHOLE_GRID, 1.0))
    network = study.network
    buses, units = network.buses, network.generators
    local = np.ones(len(buses))
    for name, factor in factors.items():
        if name != WHOLE_GRID:
            local[buses_under(network, name)] *= factor
    if (local == 1).all():
        return study
    before, after = (np.bincount(network.island, buses.load_mw * f) for f in (1, local))
    growth = np.divide(after, before, out=np.ones(len(before)), where=before > 0)
    network = replace(
        network,
        buses=replace(buses, load_mw=local * buses.load_mw, load_mvar=local * buses.load_mvar),
        generators=replace(units, mw=growth[network.island[units.bus]] * units.mw),
    )
    return replace(study, network=network)


def buses_under(network: Network, name: str) -> Flags:
    """Mark the buses of a factor such as "area 2" or "bus 14"."""
    buses = network.buses
    match = re.fullmatch(r"(area|bus) (\d{1,18})", name)
    numbers = buses.area if name.startswith("area") else buses.number
    if not match or not (marked := numbers == int(match[2])).any():
        raise InputError(f"the grid has no {name}")
    if not (buses.load_mw[marked].any() or buses.load_mvar[marked].any()):
        raise InputError(f"{name} has no load for a factor to scale")
    return np.asarray(marked)


def starting_from(study: Study, settings: Floats, budget: int | None = None) -> Study:
    """Return the study of one step: its moves count from these settings, and against `budget`."""
    values = iter(settings.tolist())
    step = replace(
        study,
        taps=tuple(replace(tap, initial=next(values)) for tap in study.taps),
        shunts=tuple(replace(shunt, initial=next(values)) for shunt in study.shunts),
        rules=replace(study.rules, max_moves=budget),
    )
    # What is in step is settled by the first settings, or taps with unequal steps would drift.
    vars(step)["parallel_taps"] = study.parallel_taps
    return step
