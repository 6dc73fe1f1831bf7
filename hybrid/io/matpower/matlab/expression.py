"""Evaluate one MATLAB expression by recursive descent."""

import re
from itertools import islice
from typing import NamedTuple

import numpy as np

from hybrid.errors import InputError
from hybrid.io.matpower.matlab import matrices
from hybrid.io.matpower.matlab.matrices import Matrix, scalar
from hybrid.io.matpower.matlab.workspace import MAX_TOKENS, Workspace
from hybrid.io.phrases import quoted

NAME = r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*"  # a field of a struct is a variable with a dotted name

_NUMBER = re.compile(r"(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?(?![\w.])|\d+(?=\.[*/^])")
_TOKEN = re.compile(rf"([^\S\n]*+)({_NUMBER.pattern}|{NAME}|\.[*/^]|[=~<>]=|\d[\w.]*|[\s\S])")
# From the loosest binding to the tightest. Signs and powers bind tighter still.
_LEVELS = (
    ("|",),
    ("&",),
    ("==", "~=", "<", "<=", ">", ">="),
    (":",),
    ("+", "-"),
    ("*", "/", ".*", "./"),
)
_MAX_DEPTH = 20
_END = ""


class _Token(NamedTuple):
    text: str
    after_space: bool


def evaluate(code: str, workspace: Workspace) -> Matrix:
    parser = _Parser(code, workspace)
    with np.errstate(all="ignore"):  # NaN and infinity are refused where the tables are checked
        value = parser.expression()
    parser.expect(_END)
    return value


def evaluate_subscripts(code: str, matrix: Matrix, workspace: Workspace) -> tuple[Matrix, Matrix]:
    """Evaluate `(rows, columns)` as it follows this matrix."""
    parser = _Parser(code, workspace)
    with np.errstate(all="ignore"):
        subscripts = parser.subscripts(matrix)
    parser.expect(_END)
    return subscripts


class _Parser:
    def __init__(self, code: str, workspace: Workspace) -> None:
        found = islice(_TOKEN.finditer(code.strip()), MAX_TOKENS + 1)
        tokens = [_Token(token[2], bool(token[1])) for token in found]
        workspace.count_tokens(len(tokens))
        self._tokens = [*tokens, _Token(_END, False)]
        self._position = 0
        self._variables, self._counted = workspace.variables, workspace.counted
        self._brackets: list[str] = []  # those that are open
        self._lengths: list[int] = []  # what `end` means in each open subscript

    def expression(self, level: int = 0) -> Matrix:
        if level == len(_LEVELS):
            return self._signed(with_powers=True)
        value = self.expression(level + 1)
        while self._next.text in _LEVELS[level] and not self._starts_element():
            operator = self._take()
            right = self.expression(level + 1)
            if operator == ":":
                value = self._counted(matrices.span(value, right))
            else:
                value = self._counted(matrices.combine(operator, value, right))
            if operator == self._next.text == ":":
                raise InputError("a range with a step is not supported")
        return value

    def subscripts(self, matrix: Matrix) -> tuple[Matrix, Matrix]:
        self._open("(")
        rows = self._subscript(matrix.shape[0])
        if not self._accept(","):
            raise InputError("an index needs both rows and columns")
        columns = self._subscript(matrix.shape[1])
        self._close(")")
        return rows, columns

    def expect(self, text: str) -> None:
        if self._next.text != text:
            raise self._unexpected()
        self._position += text != _END

    @property
    def _next(self) -> _Token:
        return self._tokens[self._position]

    def _take(self) -> str:
        self._position += 1
        return self._tokens[self._position - 1].text

    def _accept(self, *texts: str) -> str | None:
        return self._take() if self._next.text in texts else None

    def _unexpected(self) -> InputError:
        text = self._next.text
        return InputError(f"unexpected {quoted(text)}" if text else "the expression ends early")

    def _open(self, bracket: str) -> None:
        self.expect(bracket)
        self._brackets.append(bracket)
        if len(self._brackets) > _MAX_DEPTH:
            raise InputError("brackets are nested too deeply")

    def _close(self, bracket: str) -> None:
        self.expect(bracket)
        self._brackets.pop()

    def _starts_element(self) -> bool:
        """In square brackets `a -b` and `a (b)` are two elements, though `a - b` is one."""
        if self._brackets[-1:] != ["["] or not self._next.after_space:
            return False
        if self._next.text in ("+", "-"):
            return not self._tokens[self._position + 1].after_space
        return self._next.text == "("

    def _signed(self, with_powers: bool) -> Matrix:
        signs = list(iter(lambda: self._accept("+", "-", "~"), None))
        value = self._operand()
        while with_powers and (operator := self._accept("^", ".^", "'")):
            if operator == "'":
                value = value.T
            else:
                exponent = self._signed(with_powers=False)
                value = self._counted(matrices.combine(operator, value, exponent))
        for sign in reversed(signs):
            value = value == 0 if sign == "~" else value * (-1.0 if sign == "-" else 1.0)
            self._counted(value)
        return value

    def _operand(self) -> Matrix:
        text = self._next.text
        if text == "(":
            return self._parenthesised()
        if text == "[":
            return self._matrix()
        if _NUMBER.fullmatch(text):
            return scalar(float(self._take().lower().replace("d", "e")))
        if re.fullmatch(NAME, text):
            return self._named(self._take())
        raise self._unexpected()

    def _parenthesised(self) -> Matrix:
        self._open("(")
        value = self.expression()
        self._close(")")
        return value

    def _named(self, name: str) -> Matrix:
        if name in self._variables:
            value = self._variables[name]
            if self._next.text == "(" and not self._starts_element():
                return self._counted(matrices.select(value, *self.subscripts(value)))
            return value
        if name in matrices.FUNCTIONS:
            return matrices.FUNCTIONS[name](self._counted(self._parenthesised()).astype(float))
        if name in matrices.CONSTANTS:
            return scalar(matrices.CONSTANTS[name])
        if name == "end" and self._lengths:
            return scalar(self._lengths[-1])
        raise InputError(f"{quoted(name)} is neither a number, a variable nor a supported function")

    def _subscript(self, length: int) -> Matrix:
        if self._accept(":"):
            return self._counted(matrices.span(scalar(1), scalar(length)))
        self._lengths.append(length)
        value = self.expression()
        self._lengths.pop()
        return self._counted(value)

    def _matrix(self) -> Matrix:
        self._open("[")
        rows: list[list[Matrix]] = [[]]
        while self._next.text != "]":
            if self._accept(";", "\n"):
                rows.append([])
                continue
            rows[-1].append(self.expression())
            separated = self._accept(",") or self._next.after_space
            if not separated and self._next.text not in (";", "\n", "]"):
                raise self._unexpected()
        self._close("]")
        joined = [self._counted(matrices.concatenate(row, axis=1)) for row in rows]
        return matrices.concatenate(joined, axis=0)
