"""Write a study as a study file, for its user to edit."""

import json
import os
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from hybrid.errors import InputError
from hybrid.grid import Buses, Shunt, Study, Tap
from hybrid.grid.consistency import MAX_VALUES
from hybrid.io.assembly.steps import steps_through
from hybrid.io.study.schema import FORMAT
from hybrid.io.text import check_not_source, write_atomically

_Value = bool | int | float | str | Sequence[float]
_Keys = dict[str, _Value | None]  # a key set to None is left out


def write_study(study: Study, path: str | PathLike[str]) -> None:
    """Write a file that loads back to the same limits, options and devices.

    It refers to the study's network file, and never replaces a file that the study was read from.
    """
    target = Path(path)
    if not study.sources:
        raise InputError(f"{path}: a study file refers to a network file: save the network first")
    check_not_source(path, study.sources)
    if target.suffix.lower() != ".toml":
        raise InputError(f"{path}: the name of a study file must end in .toml")

    origin = "assumed, so check each of them" if study.devices_assumed else "as read"
    network = _reference(study.sources[0], target.parent.resolve())
    tables = [
        _table(f"# The devices are {origin}.", {"format": FORMAT, "network": network}),
        _table("[limits]", _limits(study.network.buses)),
        _table("[options]", _options(study)),
        *(_table("[[taps]]", _tap(study, tap)) for tap in study.taps),
        *(_table("[[shunts]]", _shunt(study, shunt)) for shunt in study.shunts),
    ]
    write_atomically(target, "\n".join(filter(None, tables)))


def _reference(network: Path, folder: Path) -> str:
    """A relative path where the two share a folder below the root, so that they can move."""
    if network.parts[:2] == folder.parts[:2]:
        network = Path(os.path.relpath(network, folder))
    return network.as_posix()


def _limits(buses: Buses) -> _Keys:
    """Limits that differ from bus to bus stay in the network file."""
    columns = {"vmin": buses.vmin, "vmax": buses.vmax}
    return {key: float(at[0]) for key, at in columns.items() if 0 < at.min() == at.max()}


def _options(study: Study) -> _Keys:
    rules = study.rules
    return {
        "rule": rules.rule,
        "band": rules.band or None,
        "max_moves": None if rules.max_moves is None else int(rules.max_moves),
        "branch_limits": rules.branch_limits or None,
        "bound": study.wants_bound or None,
    }


def _tap(study: Study, tap: Tap) -> _Keys:
    start, end, circuit = study.network.branch_keys[tap.branch]
    return {
        "from": start,
        "to": end,
        "circuit": circuit if circuit > 1 else None,
        "controlled_bus": int(study.network.buses.number[tap.controlled_bus]),
        "initial": tap.initial,
        **_ratios(tap.values),
        "reciprocal": tap.reciprocal or None,
        "reversed": tap.reversed or None,
    }


def _ratios(values: tuple[float, ...]) -> _Keys:
    low, high = values[0], values[-1]
    if 2 < len(values) < MAX_VALUES:
        step = round((high - low) / (len(values) - 1), 9)
        if step > 1e-6 and steps_through(low, step, low, high) == values:
            return {"min": low, "max": high, "step": step}
    return {"values": values}


def _shunt(study: Study, shunt: Shunt) -> _Keys:
    number = study.network.buses.number
    return {
        "bus": int(number[shunt.bus]),
        "controlled_bus": int(number[shunt.controlled_bus]),
        "initial_mvar": shunt.initial,
        "values_mvar": shunt.values,
    }


def _table(heading: str, keys: _Keys) -> str:
    # JSON spells booleans, finite numbers, strings and lists as TOML does.
    lines = [
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n"
        for key, value in keys.items()
        if value is not None
    ]
    return f"{heading}\n{''.join(lines)}" if lines else ""
