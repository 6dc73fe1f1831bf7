"""Recognise a network file's format, and hand it to its reader.

Readers are imported on demand, so that no format pays for another's library.
"""

import re
from pathlib import Path
from typing import Literal

from hybrid.errors import InputError
from hybrid.io.assembly.described import DescribedGrid
from hybrid.io.text import decode

Format = Literal["study", "matpower", "mat", "raw", "cdf", "pwf", "pandapower"]

_BY_EXTENSION: dict[str, Format] = {
    ".toml": "study",
    ".m": "matpower",
    ".mat": "mat",
    ".raw": "raw",
    ".cdf": "cdf",
    ".pwf": "pwf",
    ".json": "pandapower",
}
_BY_CONTENT: dict[Format, str] = {
    "pandapower": r'\A\s*\{[\s\S]*"pandapowerNet"',
    "cdf": r"(?i)^[ \t]*BUS[ \t,]+DATA[ \t,]+FOLLOWS",
    "pwf": r"(?i)^DBAR\b",
    "matpower": r"^[ \t]*\w+\.bus[ \t]*=",
    "study": r"^[ \t]*network[ \t]*=",
    "raw": r"(?i)\A\s*+(?:@!.*\s*+)*+[01][ \t,]+[\d.]+[ \t,]+\d\d\b|END OF BUS DATA"
    r"|\A\s*+0[ \t,]++[\d.]++[ \t]*+/.*PSS",
}


def format_by_extension(path: Path) -> Format | None:
    return _BY_EXTENSION.get(path.suffix.lower())


def recognise(path: Path, data: bytes) -> Format:
    """Tell the format by the extension, in either case, or else by the content."""
    if not data.strip():
        raise InputError("the file is empty")
    if known := format_by_extension(path):
        return known
    if data.startswith(b"MATLAB "):
        return "mat"
    text = decode(data)
    for kind, pattern in _BY_CONTENT.items():
        if re.search(pattern, text, re.MULTILINE):
            return kind
    raise InputError(
        "not a study file, nor a MATPOWER, PSS/E RAW, IEEE CDF, ANAREDE or pandapower network"
    )


def read_network(kind: Format, data: bytes) -> DescribedGrid:
    match kind:
        case "matpower":
            from hybrid.io.matpower.reader import read_m

            return read_m(decode(data))
        case "mat":
            from hybrid.io.matpower.matlab.mat_file import read_mat_fields
            from hybrid.io.matpower.reader import read_case

            return read_case(read_mat_fields(data))
        case "raw":
            from hybrid.io.psse import read_raw

            return read_raw(decode(data))
        case "cdf":
            from hybrid.io.cdf.reader import read_cdf

            return read_cdf(decode(data))
        case "pwf":
            from hybrid.io.pwf import read_pwf

            return read_pwf(decode(data))
        case "pandapower":
            from hybrid.io.pandapower import read_json

            return read_json(decode(data))
        case "study":
            raise InputError("a study file cannot stand in for a network file")
