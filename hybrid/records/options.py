"""The options of a run."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Options:
    """What it takes to repeat a run on the same case."""

    method: str = "ga"
    variant: str | None = None
    formulation: str | None = None
    rule: bool | None = None  # None only in a file from another program
    band: float | None = None
    max_moves: int | None = None
    branch_limits: bool | None = None
    vmin: float | None = None  # set where it replaced the case's own limits
    vmax: float | None = None
    seed: int | None = None
    time_limit: float | None = None
    workers: int | None = None
