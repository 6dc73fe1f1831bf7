"""The lists of values that taps and shunts can take."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from hybrid.errors import InputError
from hybrid.grid.consistency import MAX_VALUES

ASSUMED_STEP = 0.0125
ASSUMED_LOW, ASSUMED_HIGH = 0.9, 1.1
_DECIMALS = 12  # rounding to these makes 0.95 + 0.01 the number that 0.96 is
PRINTING_ERROR = 5.1e-5  # of a setting with four decimals
_SLACK = 1e-9


def distinct(values: Iterable[float]) -> tuple[float, ...]:
    """Sort values, and merge those that differ only by rounding error."""
    return tuple(sorted({round(float(value), _DECIMALS) + 0.0 for value in values}))


def check_count(count: float) -> None:
    if not count <= MAX_VALUES:
        raise InputError(f"it has more values than the limit of {MAX_VALUES}")


@lru_cache(maxsize=1024)  # a large grid repeats a few ranges
def steps_through(anchor: float, step: float, low: float, high: float) -> tuple[float, ...]:
    """The values in [low, high] that lie a whole number of positive steps from the anchor."""
    first, last = (low - _SLACK - anchor) / step, (high + _SLACK - anchor) / step
    check_count(last - first)
    return distinct(
        anchor + step * count for count in range(math.ceil(first), math.floor(last) + 1)
    )


def with_present(values: Iterable[float], present: float) -> tuple[float, ...]:
    """Add the present setting as an allowed value. It replaces a step that it is a print of."""
    others = (value for value in distinct(values) if abs(value - present) > PRINTING_ERROR)
    return tuple(sorted([*others, float(present)]))


def summed_levels(banks: Iterable[Iterable[float]]) -> tuple[float, ...]:
    """Every total of one level from each bank."""
    totals: tuple[float, ...] = (0.0,)
    for bank in banks:
        levels = distinct(bank)
        check_count(len(levels))
        with np.errstate(all="ignore"):  # a study refuses values that are not finite
            sums = np.unique(np.add.outer(totals, levels).round(9))
        check_count(len(sums))
        totals = distinct(sums)
    return totals
