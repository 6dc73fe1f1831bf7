"""What `compare` returns."""

from dataclasses import dataclass, field
from typing import ClassVar

from hybrid.outcome.records.result import ComparisonRecord
from hybrid.outcome.result import Result
from hybrid.outcome.views import comparison, comparison_plots
from hybrid.outcome.views.viewable import Plots, Tables, Viewable


@dataclass(frozen=True, kw_only=True)
class Comparison(ComparisonRecord, Viewable):
    """Several methods on one study. `runs` holds every result.

    Tables: statistics, tests, effort, runs, overview.
    Plots: solves, time, box.
    """

    runs: tuple[Result, ...] = field(repr=False)

    _tables: ClassVar[Tables] = {
        "statistics": comparison.statistics,
        "tests": comparison.tests,
        "effort": comparison.effort,
        "runs": comparison.runs,
        "overview": comparison.overview,
    }
    _plots: ClassVar[Plots] = {
        "solves": comparison_plots.against_solves,
        "time": comparison_plots.against_time,
        "box": comparison_plots.box,
    }
    _page = comparison.page
