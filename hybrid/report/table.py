"""Moved to `hybrid.views.table`."""

from hybrid.views.table import Cell, Table, printable

__all__ = ["Cell", "Table", "printable"]
