"""A table with named columns, in a CSV file as a spreadsheet or a person saves it."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from os import PathLike

from hybrid.errors import InputError
from hybrid.io.fields import to_number
from hybrid.io.phrases import quoted
from hybrid.io.text import read_text

_SEPARATORS = ",;\t|"
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u200b": None, "\ufeff": None})
_DECIMAL_POINT = re.compile(r"[+-]?[\d, ]*\.\d+(e[+-]?\d+)? ?%?", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[+-]?[\d. ]*,\d+(e[+-]?\d+)? ?%?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([., ]\d{3})+")


@dataclass(frozen=True)
class Row:
    place: str  # the file and the line
    cells: dict[str, str]  # by column, trimmed; every column is there

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")


@dataclass(frozen=True)
class Sheet:
    columns: tuple[str, ...]  # in lower case
    rows: tuple[Row, ...]
    separator: str
    header: str  # the file and the line of the column names

    def number(self, row: Row, column: str) -> float:
        """Read a cell with the sheet's decimal mark. A percentage gives its fraction."""
        if not (text := row.cells[column]):
            raise row.error(f"{column} is missing")
        mark = self._decimal_mark
        if mark is None and re.search("[.,]", text):
            raise row.error(
                f"{column} is {quoted(text)}, and the file leaves its decimal mark in doubt: "
                "write every number with a decimal point, and no separator of thousands"
            )
        whole, point, fraction = text.removesuffix("%").strip().partition(mark or ".")
        if _THOUSANDS.fullmatch(whole):
            whole = re.sub("[., ]", "", whole)
        value = (
            None if mark == "," and "." in whole else to_number(f"{whole}{point and '.'}{fraction}")
        )
        if value is None:
            raise row.error(f"{column} is {quoted(text)}, not a finite number")
        return value / 100 if text.endswith("%") else value

    @cached_property
    def _decimal_mark(self) -> str | None:
        cells = [cell for row in self.rows for cell in row.cells.values()]
        commas = list(filter(_DECIMAL_COMMA.fullmatch, cells))
        if not commas:
            return "."
        # Between commas, "1,200" may as well be twelve hundred.
        doubtful = self.separator == "," and all(map(_THOUSANDS.fullmatch, commas))
        return None if doubtful or any(map(_DECIMAL_POINT.fullmatch, cells)) else ","


def read_sheet(
    path: str | PathLike[str], is_header: Callable[[Collection[str]], bool], expected: str
) -> Sheet:
    """Read the rows under the first line whose names, in lower case, `is_header` accepts.

    Lines above it, empty rows, and rows that begin with # are passed over. `expected` describes
    the header for the message, as in "the columns control and value".
    """
    text = read_text(path).translate(_TYPOGRAPHY)
    for separator in sorted(_SEPARATORS, key=text.count, reverse=True):
        lines = _lines(path, text, separator)
        for place, cells in lines:
            names = [cell.lower() for cell in cells]
            if is_header(columns := tuple(filter(None, names))):
                if twice := [name for name in columns if columns.count(name) > 1]:
                    raise InputError(f"{place}: the column {quoted(twice[0])} is there twice")
                rows = tuple(_row(*line, names) for line in lines if line[1] != cells)
                if not rows:
                    raise InputError(f"{path}: there is no row under the header")
                return Sheet(columns, rows, separator, place)
    raise InputError(f"{path}: no line is a header with {expected}")


def _lines(path: object, text: str, separator: str) -> Iterator[tuple[str, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for line in reader:
            cells = [" ".join(cell.split()) for cell in line]
            if any(cells) and not cells[0].startswith("#"):
                yield f"{path}: line {reader.line_num}", cells
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None


def _row(place: str, cells: list[str], names: list[str]) -> Row:
    named = [index for index, name in enumerate(names) if name]
    if beyond := list(filter(None, cells[named[-1] + 1 :])):
        raise InputError(
            f"{place}: {quoted(beyond[0])} is under no column; if it follows a decimal comma, "
            "write a point"
        )
    return Row(place, {names[index]: "".join(cells[index : index + 1]) for index in named})
