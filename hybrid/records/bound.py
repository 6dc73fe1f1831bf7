"""What is proven about the least loss."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Bound:
    """A proven lower bound on the loss."""

    loss_mw: float
    relaxation: Literal["cone", "semidefinite"]
    seconds: float
