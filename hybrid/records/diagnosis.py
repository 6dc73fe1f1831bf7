"""Why a study has no feasible point."""

from dataclasses import dataclass
from typing import Literal

Obstacle = Literal[
    "network", "balance", "discreteness", "budget", "ties", "rule", "method", "unknown"
]


@dataclass(frozen=True, kw_only=True)
class Violation:
    element: str  # such as "bus 14"
    limit: str  # such as "vmin"
    amount: float
    unit: str


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    """Why no feasible point was found, as far as local solves can tell unless it is `proven`."""

    obstacle: Obstacle
    explanation: str
    violations: tuple[Violation, ...] = ()  # at the least violating point found, largest first
    remedies: tuple[str, ...] = ()  # options, such as "--band 0.02", that gave a verified point
    proven: bool = False  # a branch-and-bound has shown that no point exists
