"""The periods' lengths, from their times. What could be read in two ways is refused."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from hybrid.errors import InputError
from hybrid.io.phrases import quoted
from hybrid.io.profile.times import Moment, moment
from hybrid.io.spreadsheet import Row

_LONGEST_OVER_MIDNIGHT = 12  # hours; a time of day that falls by less is out of order
_EVEN = 0.8  # with this share of equal steps, a longer one is a gap wherever it lies
_YEAR = 8784  # hours
_LONG_PERIOD = 7 * 24  # hours


def period_hours(
    rows: Sequence[Row], times: Sequence[str], given: list[float] | None
) -> list[float]:
    """A period lasts until the next begins, and the last as long as the one before it.

    Lengths that are `given` must agree with the times.
    """
    moments = _moments(rows, times)
    readings, errors = [], []
    for order in (0, 1):
        if len(hours := [h for one in moments if (h := one.hours[order]) is not None]) == len(rows):
            try:
                readings.append(_lengths(rows, times, hours, given, clock=moments[0].is_clock))
            except InputError as error:
                errors.append((hours[-1] - hours[0], error))
    if not readings and errors:
        raise min(errors, key=lambda entry: abs(entry[0]))[1]
    # Read the wrong way round, the step to the next day takes a month.
    if len(readings) > 1 and min(map(max, readings)) < 24:
        readings = [one for one in readings if max(one) < _LONG_PERIOD] or readings
    if readings and readings[0] == readings[-1]:
        return readings[0]
    place = next(i for i, one in enumerate(moments) if one.hours[0] != one.hours[1])
    raise rows[place].error(
        f"{quoted(times[place])} leaves the order of day and month in doubt: "
        "write dates as 2024-01-31"
    )


def _moments(rows: Sequence[Row], times: Sequence[str]) -> list[Moment]:
    moments: list[Moment] = []
    for row, text in zip(rows, times, strict=True):
        if (found := moment(text)) is None:
            raise row.error(f"{quoted(text)} is no time: write 17:30 or 2024-01-31 17:30")
        if moments and found.kind != moments[0].kind:
            raise row.error(f"{quoted(text)} is {found.kind}, and the first is {moments[0].kind}")
        moments.append(found)
    if moments[0].kind == "a number":
        _check_numbers(rows, times, [one.hours[0] or 0.0 for one in moments])
    return moments


def _check_numbers(rows: Sequence[Row], times: Sequence[str], numbers: list[float]) -> None:
    """A number counts hours, unless it looks like another spelling of a time."""
    steps = [after - before for before, after in pairwise(numbers)]
    if max(numbers) > _YEAR or (steps and 0 < max(steps) < 0.2):
        other = "a spreadsheet's count of days"
    elif max(numbers) >= 100 and all(n % 100 < 60 for n in numbers) and max(steps, default=0) > 24:
        other = "a time of day without its colon"
    elif any(0 < round(n % 1, 6) < 0.6 and round(4 * n, 6) % 1 for n in numbers):
        other = "hours and minutes"
    else:
        return
    place = min(1, len(rows) - 1)
    raise rows[place].error(
        f"the time {quoted(times[place])} may be a number of hours, or {other}: "
        "write 17:30 or 2024-01-31 17:30"
    )


def _lengths(
    rows: Sequence[Row],
    times: Sequence[str],
    hours: list[float],
    given: list[float] | None,
    *,
    clock: bool,
) -> list[float]:
    steps = []
    for place, (before, after) in enumerate(pairwise(hours), 1):
        step = round(3600 * (after - before)) / 3600
        if clock and -24 < step <= _LONGEST_OVER_MIDNIGHT - 24:
            step = round(3600 * (step + 24)) / 3600
        if step <= 0:
            repeated = after in hours[:place] or step == -24
            cause = "is repeated" if repeated else f"comes before {quoted(times[place - 1])}"
            raise rows[place].error(f"the time {quoted(times[place])} {cause}")
        if given and abs(given[place - 1] - step) > 1 / 60:
            raise rows[place].error(
                f"it begins {step:g} h after the period before, which lasts {given[place - 1]:g} h"
            )
        steps.append(step)
    if given:
        return given
    if (gap := _first_gap(steps)) is not None:
        raise rows[gap + 1].error(
            f"there is a gap of {steps[gap]:g} h between {quoted(times[gap])} and "
            f"{quoted(times[gap + 1])}: add the missing rows, or give each period's length in a "
            "column hours"
        )
    return [*steps, steps[-1]] if steps else [1.0]


def _first_gap(steps: list[float]) -> int | None:
    """Find a long step among even ones. Several in a row, or no usual step, mean uneven periods."""
    if not steps:
        return None
    ((usual, count),) = Counter(steps).most_common(1)
    for place, step in enumerate(steps):
        around = steps[max(place - 1, 0) : place] + steps[place + 1 : place + 2]
        amid = around == [usual, usual] and count > len(steps) / 2
        if step > usual and step not in around and (amid or count >= _EVEN * len(steps)):
            return place
    return None
