"""Find the fields of a MATPOWER case in a binary `.mat` file."""

import io
import struct
import warnings
import zlib
from typing import Any

import numpy as np
from scipy.io import loadmat

from hybrid.errors import InputError
from hybrid.io.matpower.matlab.case_script import MATRIX_FIELDS, CaseFields
from hybrid.io.phrases import listing, quoted
from hybrid.io.text import MAX_FILE_BYTES

_HEADER_BYTES = 128
_COMPRESSED = 15  # the type of a data element that zlib has packed


def read_mat_fields(data: bytes) -> CaseFields:
    """Take the one struct that has a bus matrix, or else matrices saved by themselves."""
    fields = _case_variables(_load(data))
    case = CaseFields(others=[name for name in fields if name not in MATRIX_FIELDS])
    for name in MATRIX_FIELDS:
        if name in fields:
            matrix = np.asarray(fields[name])
            if matrix.ndim != 2 or matrix.dtype.kind not in "fiub":
                raise InputError(f"{name} is not a full matrix of real numbers")
            case.matrices[name] = matrix.astype(float)
    if "bus_name" in fields:
        cells = np.ravel(fields["bus_name"])
        case.bus_names = ["".join(map(str, np.ravel(cell))) for cell in cells]
    return case


def _load(data: bytes) -> dict[str, Any]:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("MAT version 7.3 is not read: save the case with the option -v7")
    try:
        too_large = _unpacked_size(data) > MAX_FILE_BYTES
        with warnings.catch_warnings(action="ignore"):
            variables = {} if too_large else loadmat(io.BytesIO(data))
    except Exception as error:  # SciPy meets a damaged file with errors of many types
        raise InputError(f"a damaged MAT file, or none: {quoted(str(error))}") from None
    if too_large:
        raise InputError(f"unpacks to more than the limit of {MAX_FILE_BYTES // 10**6} MB")
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _unpacked_size(data: bytes) -> int:
    """Measure the compressed elements, stopping past the limit. It also tests their checksums."""
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    size, position = 0, _HEADER_BYTES
    while order and position < len(data) and size <= MAX_FILE_BYTES:
        kind, length = struct.unpack_from(f"{order}II", data, position)
        position += 8 + length
        if kind == _COMPRESSED:
            packed = data[position - length : position]
            size += len(zlib.decompressobj().decompress(packed, MAX_FILE_BYTES + 1))
    return size


def _case_variables(variables: dict[str, Any]) -> dict[str, Any]:
    structs = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and "bus" in (value.dtype.names or ())
    }
    if not structs:
        return variables
    if len(structs) > 1 and "mpc" not in structs:
        names = listing(map(quoted, structs))
        raise InputError(f"holds several cases, and none is named mpc: {names}")
    case = structs.get("mpc", next(iter(structs.values())))
    if case.size != 1:
        raise InputError(f"holds an array of {case.size} cases: save one by itself")
    return {name: case[name].item() for name in case.dtype.names or ()}
