"""The judge of every reported point. It shares no code with the model."""

from hybrid.verify.branches import Complexes, apply_settings
from hybrid.verify.point import Verdict, verify
from hybrid.verify.tolerances import POWER_TOLERANCE, VOLTAGE_TOLERANCE, balance_tolerances

__all__ = [
    "POWER_TOLERANCE",
    "VOLTAGE_TOLERANCE",
    "Complexes",
    "Verdict",
    "apply_settings",
    "balance_tolerances",
    "verify",
]
