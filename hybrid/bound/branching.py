"""Choose where to split a domain, by what like splits have gained before (pseudo-costs)."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hybrid.bound.choices import Choices, Domain
from hybrid.grid import Floats, Ints

_TRIALS = 8  # untried splits that one node solves, to learn their worth
_MEMORY = 8  # so many of the latest splits of a kind predict the next
_MIN_WEIGHT = 1e-4  # less is the trace that an interior-point method leaves on every position
_SURE = 0.99  # with this weight, the direction of a move is as good as decided


@dataclass(frozen=True, eq=False)
class Split:
    upper: Ints  # the positions of a control that are the second half; those before are the first
    kind: tuple[int, ...]  # the control, and the two sides that it parts if they differ
    shifts: tuple[float, float]  # how far each half is from the relaxed solution


def splits(choices: Choices, domain: Domain, weights: Floats) -> Iterator[Split]:
    """List the splits that cut the relaxed solution off."""
    for control, own, share in choices.blends(domain, weights, _MIN_WEIGHT):
        side = choices.side[own]
        by_side = list(_side_splits(control, own, share, side)) if choices.moves_matter else []
        yield from by_side
        if not by_side or max(share[side > 0].sum(), share[side < 0].sum()) > _SURE:
            first = int(np.searchsorted(own, share @ own, side="right").clip(1, len(own) - 1))
            above, below = (own - own[first - 1]).clip(min=0), (own[first] - own).clip(min=0)
            if all(split.upper[0] != own[first] for split in by_side):
                yield Split(own[first:], (control,), (share @ above, share @ below))


def _side_splits(control: int, own: Ints, share: Floats, side: Ints) -> Iterator[Split]:
    """Part raising, holding and lowering from each other."""
    for first in np.flatnonzero(np.diff(side)) + 1:
        before = share[:first].sum()
        if _MIN_WEIGHT < before < 1 - _MIN_WEIGHT:
            kind = control, int(side[first - 1]), int(side[first])
            yield Split(own[first:], kind, (1 - before, before))


def worth(gains_mw: Sequence[float] | Floats, gap_mw: float) -> float:
    """Rate a split by the product of its halves' gains, so that both have to gain."""
    return float(np.prod(np.clip(gains_mw, 1e-3 * gap_mw, gap_mw)))


class PseudoCosts:
    """For each kind of split, what its halves have gained for each unit of shift."""

    def __init__(self) -> None:
        self._rates: dict[tuple[int, ...], deque[Floats]] = defaultdict(
            lambda: deque(maxlen=_MEMORY)
        )
        self._tried: set[tuple[int, ...]] = set()

    def learn(self, split: Split, gains_mw: Sequence[float]) -> None:
        self._rates[split.kind].append(gains_mw / np.maximum(split.shifts, _MIN_WEIGHT))

    def shortlist(self, candidates: Sequence[Split], gap_mw: float, most: int) -> list[Split]:
        """Return the best split of a known kind, and the most even of the untried ones."""

        def expected(split: Split) -> float:
            return worth(np.mean(self._rates[split.kind], axis=0) * split.shifts, gap_mw)

        best = sorted((one for one in candidates if one.kind in self._rates), key=expected)[-1:]
        by_shift = sorted(candidates, key=lambda one: -min(one.shifts))
        trials = [one for one in by_shift if one.kind not in self._tried]
        trials = trials[: min(_TRIALS, most - len(best))]
        chosen = best + trials or by_shift[:1]
        self._tried.update(one.kind for one in chosen)
        return chosen
