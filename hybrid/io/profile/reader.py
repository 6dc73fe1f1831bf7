"""Read a profile: its columns, and the load factors of each period."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from itertools import accumulate
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from hybrid.errors import InputError
from hybrid.grid import Network
from hybrid.grid.periods import WHOLE_GRID, Demand, buses_under
from hybrid.io.load import builtin_directory
from hybrid.io.phrases import located, quoted
from hybrid.io.profile.lengths import period_hours
from hybrid.io.spreadsheet import Row, Sheet, read_sheet

# A path or a built-in name; a DataFrame or a dictionary of columns; factors, or rows of them.
Profile: TypeAlias = str | PathLike[str] | Mapping[str, Iterable[Any]] | Iterable[Any]

BUILTIN_PROFILES = ("winter-weekday",)
MAX_PERIODS = 2976  # 31 days of quarter-hours

_HOURS = "hours"
_TIMES = ("date", "time", "hour", "datetime", "date time", "date/time", "timestamp")
_FACTOR = re.compile(r"(?:load(?: factor)?|(area|bus) ?0*(\d{1,18}))( ?(%|\(%\)|\[%\]))?")
_COLUMNS = "time, hours, load, and such as area 2 or bus 14"
_NO_FACTOR = 10  # a column that is above this throughout holds percentages or MW


def read_profile(profile: Profile, network: Network) -> tuple[Demand, ...]:
    if path := _path(profile):
        sheet = read_sheet(path, _is_header, "a column load, or one such as area 2 or bus 14")
    else:
        sheet = _sheet_of(profile)
    if len(rows := sheet.rows) > MAX_PERIODS:
        raise rows[MAX_PERIODS].error(f"a profile may have at most {MAX_PERIODS} periods")
    with located(sheet.header):
        columns = _factor_columns(sheet, network)
    factors = {name: _factors(sheet, column, name) for name, column in columns.items()}
    named = sorted((c for c in sheet.columns if _plain(c) in _TIMES), key=lambda c: c != "date")
    times = [" ".join(row.cells[column] for column in named) for row in rows]
    for row in rows:
        if empty := [column for column in named if not row.cells[column]]:
            raise row.error(f"{empty[0]} is missing")
    given = [_length(sheet, row) for row in rows] if _HOURS in sheet.columns else None
    if named:
        hours = period_hours(rows, times, given)
    else:
        hours = given or [1.0] * len(rows)
        times = [_clock_time(start) for start in accumulate(hours[:-1], initial=0.0)]
    return tuple(
        Demand(time=time, hours=length, factors={name: f[period] for name, f in factors.items()})
        for period, (time, length) in enumerate(zip(times, hours, strict=True))
    )


def _path(profile: Profile) -> Path | None:
    """Return the file that a profile names, if it names one."""
    if isinstance(profile, str) and profile in BUILTIN_PROFILES:
        return builtin_directory() / f"{profile}.csv"
    if not isinstance(profile, str | PathLike):
        return None
    if not (path := Path(profile)).suffix and not path.exists():
        names = ", ".join(BUILTIN_PROFILES)
        raise InputError(f"{quoted(str(profile))} is no file, and no built-in profile: {names}")
    return path


def _plain(column: str) -> str:
    return column.replace("_", " ")


def _is_header(columns: Collection[str]) -> bool:
    """Times beside an unknown column make a header too, so that the error can name it."""
    times = [column for column in columns if _plain(column) in _TIMES]
    return any(_FACTOR.fullmatch(_plain(column)) for column in columns) or (
        0 < len(times) < len(columns)
    )


def _factor_columns(sheet: Sheet, network: Network) -> dict[str, str]:
    """Return the column of each factor, by the factor's own name."""
    columns: dict[str, str] = {}
    for column in sheet.columns:
        if match := _FACTOR.fullmatch(_plain(column)):
            name = f"{match[1]} {match[2]}" if match[1] else WHOLE_GRID
            if columns.setdefault(name, column) != column:
                raise InputError(f"{quoted(columns[name])} and {quoted(column)} are one column")
            if name != WHOLE_GRID:
                buses_under(network, name)
        elif _plain(column) not in (*_TIMES, _HOURS):
            raise InputError(f"the column {quoted(column)} is unknown: a profile has {_COLUMNS}")
    if not columns:
        raise InputError(f"no column has load factors: a profile has {_COLUMNS}")
    return columns


def _factors(sheet: Sheet, column: str, name: str) -> list[float]:
    factors = []
    for row in sheet.rows:
        factor, text = sheet.number(row, column), row.cells[column]
        if "%" in column and not text.endswith("%"):
            factor /= 100
        if factor < 0:
            raise row.error(f"{column} is {quoted(text)}, and a factor cannot be negative")
        if factor == 0 and name == WHOLE_GRID:
            raise row.error(f"{column} is 0, which leaves the grid with no load to schedule")
        factors.append(round(factor, 14))  # so that 57 % is the same load as 0.57
    if name == WHOLE_GRID and min(factors) > _NO_FACTOR:
        raise sheet.rows[0].error(
            f"{column} is {factors[0]:g}, and should be a factor on the case's own load: "
            "write 0.67 or 67%, and not MW"
        )
    return factors


def _length(sheet: Sheet, row: Row) -> float:
    if (hours := sheet.number(row, _HOURS)) <= 0:
        raise row.error(
            f"{_HOURS} is the period's length, and cannot be {hours:g}; "
            "call the column time if it says when the period begins"
        )
    return hours


def _clock_time(hours: float) -> str:
    day, minutes = divmod(round(60 * hours), 24 * 60)
    return f"day {day + 1} " * (day > 0) + f"{minutes // 60:02}:{minutes % 60:02}"


def _sheet_of(profile: Any) -> Sheet:
    """Spell Python's tables out as a file's, so that both get the same checks."""
    columns = [(" ".join(str(name).lower().split()), cells) for name, cells in _columns(profile)]
    names = tuple(name for name, _ in columns)
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"the profile has the column {quoted(twice[0])} twice")
    if len(lengths := {len(cells) for _, cells in columns}) > 1:
        raise InputError("the profile's columns differ in length")
    if not any(lengths):
        raise InputError("the profile has no period")
    rows = tuple(
        Row(f"the profile's row {number}", dict(zip(names, map(_text, cells), strict=True)))
        for number, cells in enumerate(zip(*(cells for _, cells in columns), strict=True), 1)
    )
    return Sheet(names, rows, ";", "the profile")


def _columns(profile: Any) -> list[tuple[object, list[object]]]:
    try:
        if hasattr(profile, "iloc"):
            return _columns_of_pandas(profile)
        if isinstance(profile, Mapping):
            return [(name, list(cells)) for name, cells in profile.items()]
        rows = [row if isinstance(row, Mapping) else {WHOLE_GRID: row} for row in profile]
    except TypeError:
        raise InputError(
            "a profile is a CSV file, a DataFrame, a dictionary of columns or a sequence of load "
            f"factors, and this {type(profile).__name__} is none"
        ) from None
    names = dict.fromkeys(name for row in rows for name in row)
    return [(name, [row.get(name) for row in rows]) for name in names]


def _columns_of_pandas(table: Any) -> list[tuple[object, list[object]]]:
    """An index gives the times, unless it only numbers the rows."""
    if table.ndim == 1:
        named = _FACTOR.fullmatch(_plain(str(table.name).lower()))
        table = table.to_frame(table.name if named else WHOLE_GRID)
    columns = [(name, list(cells)) for name, cells in table.items()]
    index = table.index
    has_times = any(_plain(str(name).lower()) in _TIMES for name, _ in columns)
    if _plain(str(index.name).lower()) in _TIMES:
        return [(index.name, list(index)), *columns]
    return columns if has_times or index.dtype.kind in "iu" else [("time", list(index)), *columns]


def _text(cell: object) -> str:
    if hasattr(cell, "total_seconds") and math.isfinite(seconds := cell.total_seconds()):
        minutes, second = divmod(round(float(seconds)), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}" + f":{second:02}" * (second > 0)
    missing = cell is None or (isinstance(cell, Real) and math.isnan(cell))
    return "" if missing else " ".join(str(cell).split())
