"""Find the fields of a line of a RAW file."""

import re
from typing import NamedTuple

from hybrid.errors import InputError

_BARE = r"""[^\s,/'"]*+"""


def _pattern(inside: str, after: str, bare: str = _BARE + r"""(?!['"])""") -> re.Pattern[str]:
    return re.compile(rf"""\s*+(?P<field>(['"])(?:{inside})\2(?={after})|{bare})\s*+,?""")


# Names such as 'O'HARE' and '12' SPAN' occur. The first of these that fits a whole line reads it.
_READINGS = (
    _pattern(r"(?:\2\2|(?!\2).)*+", r"[\s,/]|$"),  # a quote inside a name is doubled
    _pattern(".*?", r"[\s,/]|$"),
    _pattern(".*?", r"\s*+(?:[,/]|$)"),
    _pattern(".*?", r"\s*+(?:[,/]|$)|\s++[-+.\d]"),
    _pattern(".*?", r"[\s,/]|$", _BARE),  # no separator before a name
)


class Line(NamedTuple):
    number: int
    text: str

    def spans(self) -> list[tuple[int, int]]:
        """Where each field lies, with its quotes.

        Commas or blanks separate fields, up to a slash. Two commas leave an empty field.
        """
        for reading in _READINGS:
            if (spans := _spans(reading, self.text.rstrip())) is not None:
                return spans
        raise InputError(f"line {self.number}: a quote is not closed")

    def fields(self) -> list[str]:
        return [_unquoted(self.text[start:end]) for start, end in self.spans()]


def _spans(reading: re.Pattern[str], text: str) -> list[tuple[int, int]] | None:
    spans, position = [], len(text) - len(text.lstrip())
    while position < len(text) and text[position] != "/":
        if not (found := reading.match(text, position)) or found.end() == position:
            return None
        spans.append(found.span("field"))
        position = found.end()
    return spans


def _unquoted(field: str) -> str:
    quote = field[:1]
    return field[1:-1].replace(quote * 2, quote).strip() if quote in ("'", '"') else field
