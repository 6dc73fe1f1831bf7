"""The results that others have published for the built-in studies."""

import tomllib
from dataclasses import dataclass
from typing import Any, Literal

from hybrid.io.load import builtin_directory
from hybrid.io.text import read_text


@dataclass(frozen=True)
class Published:
    """A row of Alencar (2019)."""

    loss_mw: float
    seconds: float
    taps: list[float]  # in the order of the study file
    shunts_mvar: list[float]
    vm: list[float]  # in the order of the bus table
    va_rad: list[float]


@dataclass(frozen=True, kw_only=True)
class Figure:
    """A paper's best result on one of the literature's benchmarks, without the rule."""

    case: str
    objective: Literal["loss", "deviation"]
    value: float  # in MW, or in p.u.
    seconds: float | None = None
    continuous: bool = False  # the paper's taps and shunts may lie between the steps
    settings: str | None = None  # the table of its settings, beside the study
    authors: str  # short, for a table
    source: str


def published(case: str) -> dict[str, Published]:
    """Return a built-in study's printed results by formulation, or "no-rule". Most have none."""
    rows = _tables().get(case, {}) if case != "literature" else {}
    return {name: Published(**row) for name, row in rows.items()}


def literature(case: str) -> list[Figure]:
    return [Figure(**row) for row in _tables()["literature"] if row["case"] == case]


def _tables() -> dict[str, Any]:
    return tomllib.loads(read_text(builtin_directory() / "published.toml"))
