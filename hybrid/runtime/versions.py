"""The versions of the software that an outcome records."""

import platform
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGES = "hybrid", "casadi", "daqp", "deap", "numpy", "pyomo", "scipy"


@cache
def versions() -> dict[str, str]:
    installed = _installed()
    found = {name: installed.get(name) or _from_metadata(name) for name in _PACKAGES}
    return {"python": platform.python_version()} | found


def _installed() -> dict[str, str]:
    """Read them from the names of the wheels' records, which spares every command 30 ms."""
    found: dict[str, str] = {}
    for folder in sys.path:
        with suppress(OSError):
            for record in Path(folder).glob("*.dist-info"):
                name, _, version = record.stem.partition("-")
                found.setdefault(name.lower(), version)
    return found


def _from_metadata(package: str) -> str:
    from importlib import metadata

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:  # as in a checkout that is not installed
        return "unknown"
