"""What `tradeoff` returns."""

from dataclasses import dataclass, field
from typing import ClassVar

from hybrid.outcome.records.result import TradeoffRecord
from hybrid.outcome.result import Result
from hybrid.outcome.views import fronts
from hybrid.outcome.views.viewable import Plots, Tables, Viewable


@dataclass(frozen=True, kw_only=True)
class Tradeoff(TradeoffRecord, Viewable):
    """Fronts of the objective against a second figure, with the rule and without it.

    Its table and its plot are called fronts.
    """

    with_rule: tuple[Result, ...] = field(repr=False)
    without_rule: tuple[Result, ...] = field(repr=False)

    _tables: ClassVar[Tables] = {"fronts": fronts.table}
    _plots: ClassVar[Plots] = {"fronts": fronts.plot}
    _page = fronts.page

    def hypervolume(self, reference: tuple[float, float] | None = None) -> tuple[float, float]:
        """Return the area that the front with the rule dominates, and that of the one without.

        `reference` bounds the area: a value of the second figure, and one of the objective. The
        default lies a tenth of their ranges beyond the worst of both fronts.
        """
        return fronts.hypervolumes(self, reference or fronts.default_reference(self) or (0, 0))
