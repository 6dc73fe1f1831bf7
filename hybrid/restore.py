"""Read a result back against its study."""

from collections.abc import Hashable, Iterable
from typing import TypeVar

import numpy as np

from hybrid.errors import InputError
from hybrid.grid import Point, Study
from hybrid.result import Result

_Entry = TypeVar("_Entry")


def point_of(study: Study, result: Result) -> Point:
    """Read a result's point back in the study's order. A device that it omits is held."""
    if not result.feasible:
        raise InputError(f"the result holds no solution: its status is {result.status!r}")
    network = study.network
    numbers = network.buses.number.tolist()
    buses = _match(numbers, [(bus.bus, bus) for bus in result.buses], "bus")
    if missing := [number for number in numbers if number not in buses]:
        raise InputError(f"the result is not of {study.name}: it lacks bus {missing[0]}")
    keys: list[Hashable] = [network.branch_keys[tap.branch] for tap in study.taps]
    keys += [numbers[shunt.bus] for shunt in study.shunts]
    listed: list[tuple[Hashable, float]] = [
        *(((tap.from_bus, tap.to_bus, tap.circuit), tap.value) for tap in result.taps),
        *((shunt.bus, shunt.mvar) for shunt in result.shunts),
    ]
    values = _match(keys, listed, "device")
    return Point(
        np.array([buses[number].vm for number in numbers]),
        np.array([buses[number].va_deg for number in numbers]),
        np.array(
            [values.get(k, d.initial) for k, d in zip(keys, study.devices, strict=True)], float
        ),
    )


def _match(
    known: Iterable[Hashable], listed: Iterable[tuple[Hashable, _Entry]], kind: str
) -> dict[Hashable, _Entry]:
    allowed = set(known)
    entries: dict[Hashable, _Entry] = {}
    for key, entry in listed:
        if key not in allowed:
            raise InputError(f"the result is of another grid: the study has no {kind} {key}")
        if key in entries:
            raise InputError(f"the result lists {kind} {key} twice")
        entries[key] = entry
    return entries
