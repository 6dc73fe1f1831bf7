"""What `solve` returns: a record, with its views."""

from dataclasses import dataclass
from typing import ClassVar

from hybrid.outcome.records.result import ResultRecord
from hybrid.outcome.views import actions, drawing, outages, plots, result, tables
from hybrid.outcome.views.viewable import Plots, Tables, Viewable


@dataclass(frozen=True, kw_only=True)
class Result(ResultRecord, Viewable):
    """A verified solution, or the reason why there is none.

    Tables: devices, moves, generators, buses, overloads, actions, outages, widened, history.
    Plots: convergence, voltages, grid.
    """

    _tables: ClassVar[Tables] = {
        **tables.OF_A_POINT,
        "actions": actions.table,
        "outages": outages.table,
        "widened": tables.widened,
        "history": tables.history,
    }
    _plots: ClassVar[Plots] = {
        "convergence": plots.convergence,
        "voltages": plots.voltages,
        "grid": drawing.plot,
    }
    _page = result.page
