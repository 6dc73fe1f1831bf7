"""Split MATLAB source into statements."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from hybrid.errors import InputError

CONTINUED = "\v"  # stands for "..." and its line break: white space that still counts as a line
STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\""""  # any other ' transposes

MAX_MARKS = 1_000_000  # comments, strings, brackets and ends of statements

_MARK = rf"{STRING}|[%#].*|\.\.\..*\n?|[\[\](){{}}]"
_IN_BRACKETS, _OUTSIDE = re.compile(_MARK), re.compile(_MARK + r"|[;,\n]")
_PLAIN = re.compile(r"(?:[-+\d\s;,eE]++|\.(?!\.\.))*+", re.ASCII)  # a quick way through a table
_BLOCK_COMMENT_MARK = re.compile(r"^[ \t]*%([{}])[ \t]*$", re.MULTILINE)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Statement(NamedTuple):
    line: int
    code: str  # without comments; line breaks inside brackets are kept


def count_lines(code: str) -> int:
    return code.count("\n") + code.count(CONTINUED)


def split_statements(source: str) -> Iterator[Statement]:
    source = _without_block_comments(source.replace(CONTINUED, " ")) + "\n\n"
    line, position = 1, 0
    pieces: list[str] = []
    expected: list[str] = []  # the closers of the brackets that are open
    for _ in range(MAX_MARKS):
        if expected and (plain := _PLAIN.match(source, position)):
            found = _IN_BRACKETS.search(source, plain.end())
        else:
            found = _OUTSIDE.search(source, position)
        if not found:
            break
        pieces.append(source[position : found.start()])
        mark, position = found[0], found.end()
        if mark in (";", ",", "\n"):
            code = "".join(pieces)
            if code.strip():
                yield Statement(line, code.strip())
            line += count_lines(code + mark)
            pieces = []
        elif mark.startswith("..."):
            pieces.append(CONTINUED)
        elif mark[0] not in "%#":
            pieces.append(mark)
            if mark in _CLOSERS:
                expected.append(_CLOSERS[mark])
            elif mark in _CLOSERS.values() and not (expected and expected.pop() == mark):
                raise InputError(f"line {line + count_lines(''.join(pieces))}: unmatched {mark!r}")
    else:
        raise InputError(f"more than the limit of {MAX_MARKS:,} comments, strings and statements")
    if expected:
        raise InputError(
            f"line {line}: the statement never reaches its {expected[0]!r}; is the file cut short?"
        )


def _without_block_comments(source: str) -> str:
    if "%{" not in source and "%}" not in source:
        return source
    pieces, position, depth = [], 0, 0
    for mark in _BLOCK_COMMENT_MARK.finditer(source):
        passed = source[position : mark.start()]
        pieces.append("\n" * passed.count("\n") if depth else passed)
        depth = depth + 1 if mark[1] == "{" else max(depth - 1, 0)
        position = mark.end()
    if depth:
        raise InputError("a block comment opens with '%{' and is never closed")
    return "".join(pieces) + source[position:]
