"""How a run got to its answer."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Improvement:
    """A feasible point better than all before it."""

    seconds: float  # from the start of the solve, model building included
    loss_mw: float
    solves: int | None = None  # genomes scored by Ipopt until then


@dataclass(frozen=True, kw_only=True)
class Generation:
    """A line of the genetic algorithm's logbook. The losses are of the feasible population."""

    seconds: float
    solves: int
    best_mw: float | None
    mean_mw: float | None
