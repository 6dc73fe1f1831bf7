"""Write a result or another outcome as JSON, and read one back."""

import json
import math
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from hybrid.errors import InputError
from hybrid.io.phrases import located
from hybrid.io.text import read_text, write_atomically
from hybrid.outcome.flow import Flow
from hybrid.outcome.result import Result
from hybrid.outcome.schedule import Schedule

FORMAT = 1

_Record = TypeVar("_Record")
_KEY_OF_FIELD = {"from_bus": "from", "to_bus": "to"}  # "from" cannot name a field
_FIELD_OF_KEY = {key: field for field, key in _KEY_OF_FIELD.items()}
_OPENING = f'{{\n "format": {FORMAT},\n "'.encode()


def write_result(result: Result, path: Path) -> None:
    write_atomically(path, json_text(result))


def read_result(path: str | PathLike[str]) -> Result | Any:
    """Read a `result.json`. Its claims are taken as they stand: `check` verifies them.

    A `schedule.json` or a `flow.json` gives the outcome that it was saved from.
    """
    document = _read_json(path)
    is_flow = "violations" in document and "moves" not in document
    kind: type = Schedule if "periods" in document else Flow if is_flow else Result
    return _as_record(document, kind, path)


def json_text(outcome: object) -> str:
    """Return a dataclass or a dictionary as the text of a file, with the format's number."""
    document = {"format": FORMAT} | _plain(outcome)
    entries = (f" {json.dumps(key)}: {_by_lines(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(entries) + "\n}\n"


def is_ours(path: Path) -> bool:
    """Tell whether a file begins as `json_text` begins one, to the very spaces."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(_OPENING)) == _OPENING
    return False


def read_document(path: str | PathLike[str], kind: type[_Record]) -> _Record:
    """Read what `json_text` wrote of a dataclass."""
    return _as_record(_read_json(path), kind, path)


def _read_json(path: str | PathLike[str]) -> dict[str, Any]:
    """Read a file of this format, with the keys named as the fields are."""
    text = read_text(path)
    with located(Path(path)):
        try:
            document = json.loads(text, object_pairs_hook=_by_field)
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
        except RecursionError:
            raise InputError("not a result file: it is nested too deeply") from None
        except ValueError as error:
            if isinstance(error, InputError):
                raise
            raise InputError("not a result file: it has a number of too many digits") from None
        if not isinstance(document, dict) or "format" not in document:
            raise InputError('not a result file: it has no "format"')
        if document["format"] != FORMAT:
            raise InputError(
                f"its format is {document['format']!r}, and this release reads {FORMAT}"
            )
        return document


def _as_record(document: dict[str, Any], kind: type[_Record], path: str | PathLike[str]) -> _Record:
    """Check what `_read_json` gave against a dataclass."""
    from pydantic import TypeAdapter, ValidationError  # slow to import, and writing needs none

    try:
        return TypeAdapter(kind).validate_python(document)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(_KEY_OF_FIELD.get(str(part), str(part)) for part in fault["loc"])
        raise InputError(f"{Path(path)}: {place}: {fault['msg'].lower()}") from None


def _plain(value: object) -> Any:
    """Return what JSON can hold. It has no number that is not finite, so those become text."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else json.dumps(value)
    if value is None or isinstance(value, str | int):
        return value
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        return {_KEY_OF_FIELD.get(key, str(key)): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return _plain(float(value)) if hasattr(value, "__float__") else str(value)


def _by_lines(value: object) -> str:
    """Give each record of a list one line, so that a large grid's file stays readable."""
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(f"  {json.dumps(row)}" for row in value) + "\n ]"
    return json.dumps(value)


def _by_field(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document = {_FIELD_OF_KEY.get(key, key): value for key, value in pairs}
    if len(document) < len(pairs):
        ((field, _),) = Counter(_FIELD_OF_KEY.get(key, key) for key, _ in pairs).most_common(1)
        raise InputError(f"the key {_KEY_OF_FIELD.get(field, field)!r} is given twice")
    return document
