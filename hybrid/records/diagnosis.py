"""Why a study has no feasible point."""

from dataclasses import dataclass
from typing import Literal

Obstacle = Literal["network", "discreteness", "budget", "rule", "method", "unknown"]


@dataclass(frozen=True, kw_only=True)
class Violation:
    element: str  # such as "bus 14"
    limit: str  # such as "vmin"
    amount: float
    unit: str


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    """Why no feasible point was found, as far as local solves can tell."""

    obstacle: Obstacle
    explanation: str
    violations: tuple[Violation, ...] = ()  # at the least violating point found, largest first
