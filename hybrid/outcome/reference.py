"""The figures of a point that the answer is set against."""

from typing import NamedTuple


class Reference(NamedTuple):
    loss_mw: float
    objective: float
