"""What `schedule` returns."""

from dataclasses import dataclass
from typing import ClassVar

from hybrid.outcome.records.schedule import ScheduleRecord
from hybrid.outcome.views import schedule, schedule_plots
from hybrid.outcome.views.viewable import Plots, Tables, Viewable


@dataclass(frozen=True, kw_only=True)
class Schedule(ScheduleRecord, Viewable):
    """A verified point for each period of a profile, or the reason why there is none.

    Tables: periods, moves, devices, generators, buses, overloads.
    Plots: schedule, which is the next three together, load, loss, positions.
    """

    _tables: ClassVar[Tables] = {
        "periods": schedule.periods,
        "moves": schedule.moves,
        "devices": schedule.devices,
        "generators": schedule.generators,
        "buses": schedule.buses,
        "overloads": schedule.overloads,
    }
    _plots: ClassVar[Plots] = {
        "schedule": schedule_plots.overview,
        "load": schedule_plots.load,
        "loss": schedule_plots.loss,
        "positions": schedule_plots.positions,
    }
    _page = schedule.page
