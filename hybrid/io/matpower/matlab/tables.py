"""Read a matrix written out in full, quickly, with the line of any fault."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from hybrid.errors import InputError
from hybrid.io.matpower.matlab.expression import evaluate
from hybrid.io.matpower.matlab.matrices import MAX_ELEMENTS, Matrix, check_rows, check_size
from hybrid.io.matpower.matlab.statements import CONTINUED
from hybrid.io.matpower.matlab.workspace import Workspace
from hybrid.io.phrases import located

_TABLE = re.compile(r"\[[^\[\]]*+\]")
_EMPTY_CELL = re.compile(r",\s*,")
_TIGHT_COMMA = re.compile(r"\d,\d")
_SPACE_BETWEEN_NUMBERS = re.compile(r"\d[ \t]+-?\d")


def is_table(code: str) -> bool:
    return bool(_TABLE.fullmatch(code))


def read_table(code: str, first_line: int, workspace: Workspace) -> Matrix:
    body = code[1:-1]
    with located(f"line {first_line}"):
        check_rows(max(body.count(";"), body.count("\n")))
    if len(body) <= 2 * MAX_ELEMENTS and re.search(r"\d", body):
        with suppress(ValueError):  # the loop below finds the line at fault
            return np.loadtxt(body.replace(";", "\n").split("\n"), ndmin=2, comments=None)
    rows: list[tuple[int, list[float]]] = []
    size = 0
    for line, text in _row_texts(body, first_line):
        if numbers := _plain_numbers(text):
            rows.append((line, numbers))
            size += len(numbers)
        else:
            with located(f"line {line}"):
                _check_commas(text)
                block = evaluate(f"[{text}]", workspace)
                check_rows(len(rows) + len(block))
                rows += [(line, row) for row in workspace.counted(block).tolist()]
            size += block.size
        if size > MAX_ELEMENTS:
            with located(f"line {line}"):
                check_size(size)
    if not rows:
        return np.zeros((0, 0))
    [(width, _)] = Counter(len(row) for _, row in rows).most_common(1)
    for line, row in rows:
        if len(row) != width:
            raise InputError(f"line {line}: a row has {len(row)} columns, and others have {width}")
    return np.array([row for _, row in rows])


def _row_texts(body: str, line: int) -> Iterator[tuple[int, str]]:
    for text in body.split("\n"):
        yield from ((line, row) for row in text.split(";") if row.strip())
        line += 1 + text.count(CONTINUED)


def _plain_numbers(text: str) -> list[float] | None:
    if "_" in text or ("," in text and (_EMPTY_CELL.search(text) or _has_decimal_comma(text))):
        return None
    try:
        return list(map(float, text.replace(",", " ").split(maxsplit=MAX_ELEMENTS))) or None
    except ValueError:
        return None


def _has_decimal_comma(text: str) -> bool:
    return bool(_TIGHT_COMMA.search(text) and _SPACE_BETWEEN_NUMBERS.search(text))


def _check_commas(text: str) -> None:
    if "(" not in text and _has_decimal_comma(text):
        raise InputError("a comma between digits splits the number in two: use a decimal point")
