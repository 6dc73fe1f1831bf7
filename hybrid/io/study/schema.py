"""The keys of a study file, and their validation."""

import re
import tomllib
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator
from pydantic_core import ErrorDetails

from hybrid.errors import InputError
from hybrid.grid.consistency import MAX_VALUES
from hybrid.io.phrases import quoted

FORMAT = 1

_BACKSLASH_HINT = "Write a Windows path with / or in single quotes"
_SYNTAX_HINTS = {
    r'network\s*=\s*"[^"\n]*\\': _BACKSLASH_HINT,
    r"=[ \t]*-?\d+,\d": "Write numbers with a decimal point",
    "\xa0": "Replace its no-break spaces with plain ones",
    "[\u201c\u201d]": "Replace its curly quotes with straight ones",
    "```": "Remove the code fence",
}
_Positive = Annotated[float, Field(gt=0)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class LimitsTable(_Table):
    vmin: _Positive | None = None
    vmax: _Positive | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.vmin and self.vmax and self.vmin > self.vmax:
            raise ValueError(f"vmin {self.vmin:g} is above vmax {self.vmax:g}")
        return self


class OptionsTable(_Table):
    rule: bool = True
    band: float = 0.0
    max_moves: int | None = None
    branch_limits: bool = False
    bound: bool = False


class TapTable(_Table):
    from_bus: int = Field(alias="from")
    to_bus: int = Field(alias="to")
    circuit: int = Field(default=1, ge=1)
    controlled_bus: int | None = None
    initial: _Positive | None = None
    values: list[_Positive] | None = Field(default=None, min_length=1, max_length=MAX_VALUES)
    min: _Positive | None = None
    max: _Positive | None = None
    step: _Positive | None = None
    reciprocal: bool = False
    reversed: bool = False

    @model_validator(mode="after")
    def _has_one_list_of_values(self) -> Self:
        given = [key is not None for key in (self.min, self.max, self.step)]
        if any(given) if self.values else not all(given):
            raise ValueError("give either values, or all of min, max and step")
        if self.min and self.max and self.min > self.max:
            raise ValueError(f"min {self.min:g} is above max {self.max:g}")
        return self


class ShuntTable(_Table):
    bus: int
    controlled_bus: int | None = None
    initial_mvar: float | None = None
    values_mvar: list[float] = Field(min_length=1, max_length=MAX_VALUES)


class StudyFile(_Table):
    format: int
    network: str = Field(min_length=1)
    limits: LimitsTable = LimitsTable()
    options: OptionsTable = OptionsTable()
    taps: list[TapTable] = []
    shunts: list[ShuntTable] = []

    @field_validator("network")
    @classmethod
    def _is_a_path(cls, path: str) -> str:
        if any(character < " " for character in path):
            raise ValueError(f"the path holds a control character. {_BACKSLASH_HINT}")
        return path


def parse_study(text: str) -> StudyFile:
    """Validate the text of a study file. An `InputError` names the line or the key."""
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}{_syntax_hint(text)}") from None
    _check_format(document.get("format"))
    try:
        return StudyFile.model_validate(document)
    except ValidationError as error:
        # A misspelt key also leaves one missing, and the misspelling is the better clue.
        first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(_describe(first, document)) from None


def _syntax_hint(text: str) -> str:
    return next((f". {hint}" for slip, hint in _SYNTAX_HINTS.items() if re.search(slip, text)), "")


def _shown(value: object) -> str:
    return f"the text {quoted(value)}" if isinstance(value, str) else quoted(str(value))


def _check_format(version: object) -> None:
    if version is None:
        raise InputError(f"the key 'format' is missing: a study file starts with format = {FORMAT}")
    if type(version) is not int or version < 1:
        raise InputError(f"format must be {FORMAT}, not {_shown(version)}")
    if version > FORMAT:
        raise InputError(
            f"format {version} needs a newer version of hybrid: this one reads format {FORMAT}"
        )


def _describe(fault: ErrorDetails, document: dict[str, object]) -> str:
    place = [f"entry {part + 1}" if isinstance(part, int) else part for part in fault["loc"]]
    table, *rest = fault["loc"]
    entries = document.get(str(table))
    if isinstance(entries, list) and rest and isinstance(rest[0], int):
        place[:2] = [_device_name(entries[rest[0]]) or f"{table} {place[1]}"]

    match fault["type"]:
        case "extra_forbidden":
            cause = f"unknown key {quoted(place.pop())}"
        case "missing":
            cause = f"the key {quoted(place.pop())} is missing"
        case "too_short":
            cause = "the list is empty"
        case "too_long":
            cause = f"more values than the limit of {MAX_VALUES}"
        case "value_error":
            cause = str(fault["ctx"]["error"])
        case "model_type":
            cause = "should be a table"
        case _:
            cause = f"{fault['msg'].removeprefix('Input ')}, not {_shown(fault['input'])}"
    return ": ".join([*place, cause])


def _device_name(entry: object) -> str | None:
    match entry:
        case {"from": int(start), "to": int(end)}:
            return f"tap {start}-{end}"
        case {"bus": int(bus)}:
            return f"shunt {bus}"
    return None
