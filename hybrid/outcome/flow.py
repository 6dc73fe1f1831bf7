"""What `flow` returns."""

from dataclasses import dataclass
from typing import ClassVar

from hybrid.outcome.records.flow import FlowRecord
from hybrid.outcome.views import drawing, flow, outages, plots, tables
from hybrid.outcome.views.viewable import Plots, Tables, Viewable


@dataclass(frozen=True, kw_only=True)
class Flow(FlowRecord, Viewable):
    """The state of a grid at given settings, and the limits that it breaks.

    Tables: violations, devices, moves, generators, buses, overloads, outages.
    Plots: voltages, grid.
    """

    _tables: ClassVar[Tables] = {
        "violations": flow.violations,
        **tables.OF_A_POINT,
        "outages": outages.table,
    }
    _plots: ClassVar[Plots] = {"voltages": plots.voltages, "grid": drawing.plot}
    _page = flow.page
