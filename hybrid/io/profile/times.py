"""The usual spellings of a date and a time."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?P<hour>\d{1,4})(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?| ?h)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<zone>z|utc|gmt|(?:utc|gmt)? ?(?P<sign>[+-])(?P<ahead>\d\d):?(?P<more>[0-5]\d)?)?"
)
_DATE = re.compile(
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+(?P<b>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?"
    r"[-/., ]+(?P<c>\d{4}|\d{1,2})(?![\d:])(?:[t,_ ]+|$)"
)
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)(?:t(\d\d):?(\d\d):?(\d\d)?|(?= |$))")
_NUMBER = re.compile(r"\d+([.,]\d+)?")


@dataclass(frozen=True)
class Moment:
    """A time, under each way of reading its date."""

    hours: tuple[float | None, float | None]  # day first, and month first; None if no such date
    kind: str  # the rows of one profile must agree in it

    @property
    def is_clock(self) -> bool:
        return self.kind.startswith("a time of day")


def moment(text: str) -> Moment | None:
    """Return None for text that is no time. A bare number counts hours."""
    text = _COMPACT.sub(_spelt_out, _WEEKDAY.sub("", text.lower(), count=1))
    if _NUMBER.fullmatch(text):
        number = float(text.replace(",", "."))
        return Moment((number, number), "a number")
    day = _DATE.match(text)
    rest = text[day.end() :] if day else text
    if not (clock := _CLOCK.fullmatch(rest or "0")) or (hours := _hours(clock)) is None:
        return None
    zoned = " with a time zone" if clock["zone"] else ""
    if not day:
        return Moment((hours, hours), f"a time of day{zoned}")
    one, other = (_day_number(day, month_first=first) for first in (False, True))
    if (one is None and other is None) or int(clock["hour"]) > 24:
        return None
    return Moment((one and 24 * one + hours, other and 24 * other + hours), f"a date{zoned}")


def _spelt_out(match: re.Match[str]) -> str:
    clock = ":".join(filter(None, match.groups()[3:]))
    return f"{match[1]}-{match[2]}-{match[3]} {clock}".strip()


def _hours(clock: re.Match[str]) -> float | None:
    hour = int(clock["hour"])
    if clock["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (clock["half"] == "p")
    second = float((clock["second"] or "0").replace(",", "."))
    zone = int(clock["ahead"] or 0) + int(clock["more"] or 0) / 60
    local = hour + int(clock["minute"] or 0) / 60 + second / 3600
    return local + zone if clock["sign"] == "-" else local - zone


def _day_number(match: re.Match[str], *, month_first: bool) -> int | None:
    a, b, c = match["a"], match["b"], match["c"]
    if a.isdigit() and len(a) == 4:
        year, month, day = a, b, c
    elif a.isalpha() or (month_first and b.isdigit()):
        month, day, year = a, b, c
    else:
        day, month, year = a, b, c
    with suppress(ValueError):
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        return date(int(year) + 2000 * (len(year) <= 2), number, int(day)).toordinal()
    return None
