"""Moved to `hybrid.views`."""

from hybrid.views.samples import run_name
from hybrid.views.tables import buses, devices, generators

__all__ = ["buses", "devices", "generators", "run_name"]
