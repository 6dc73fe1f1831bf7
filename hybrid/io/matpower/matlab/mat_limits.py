"""Measure what a `.mat` file declares before SciPy, which believes any size, reads it."""

import math
import struct
import zlib
from collections.abc import Iterator

from hybrid.errors import InputError
from hybrid.io.text import MAX_FILE_BYTES

MAX_NUMBERS = 50_000_000
MAX_ARRAYS = 1_000_000  # each name in a cell array is one
MAX_CONTAINERS = 1_000  # cell arrays and structs; SciPy's stack overflows where many are nested

_HEADER_BYTES = 128
_ARRAY, _COMPRESSED = 14, 15  # types of data element
_CELL, _STRUCT, _OBJECT, _SPARSE = 1, 2, 3, 5  # classes of array
_FUNCTION, _OPAQUE = 16, 17
_CONTAINERS = (_CELL, _STRUCT, _OBJECT, _FUNCTION, _OPAQUE)
_MAX_DIMENSIONS, _MAX_PARTS = 32, 8  # of one array


def check_mat_limits(data: bytes) -> None:
    """Also tests the checksums. A damaged file may raise `struct.error` or `zlib.error`."""
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if not order:  # version 4 has plain matrices alone
        return
    numbers = arrays = cells = containers = 0
    for variable in _variables(data, order):
        for kind, size in _arrays(variable, order):
            arrays += 1
            if kind in _CONTAINERS:
                containers, cells = containers + 1, cells + size
            elif kind != _SPARSE:
                numbers += size
            if numbers > MAX_NUMBERS:
                raise InputError(f"holds more than the limit of {MAX_NUMBERS:,} numbers")
            if max(arrays, cells) > MAX_ARRAYS:
                raise InputError(f"holds more than the limit of {MAX_ARRAYS:,} cells")
            if containers > MAX_CONTAINERS:
                raise InputError(
                    f"holds more than the limit of {MAX_CONTAINERS:,} structs and cell arrays"
                )


def _variables(data: bytes, order: str) -> Iterator[bytes]:
    room, position = MAX_FILE_BYTES, _HEADER_BYTES
    while position < len(data):
        kind, length = struct.unpack_from(f"{order}II", data, position)
        variable = data[position : position + 8 + length]
        position += 8 + length
        if kind == _COMPRESSED:
            variable = zlib.decompressobj().decompress(variable[8:], room + 1)
        elif kind != _ARRAY:
            raise struct.error(f"no variable at byte {position - 8 - length}")
        if (room := room - len(variable)) < 0:
            raise InputError(f"unpacks to more than the limit of {MAX_FILE_BYTES // 10**6} MB")
        yield variable


def _arrays(variable: bytes, order: str) -> Iterator[tuple[int, int]]:
    """Yield the class and the size of each array, nested ones too. A struct's counts its fields."""
    position = parts = 0
    while position + 8 <= len(variable):
        kind, content, after = _element(variable, position, order)
        parts = 0 if kind == _ARRAY else parts + 1
        if parts > _MAX_PARTS:
            raise struct.error("an array has too many parts")
        if kind != _ARRAY or not content:
            if kind == _ARRAY:
                yield 0, 0
            position = after
            continue
        (flags,) = struct.unpack_from(f"{order}I", variable, position + 16)
        _, shape, position = _element(variable, position + 24, order)
        count = min(len(shape) // 4, _MAX_DIMENSIONS)
        size = math.prod(struct.unpack_from(f"{order}{count}I", shape))
        array_class = flags & 0xFF
        if array_class in (_STRUCT, _OBJECT):
            size *= _field_count(variable, position, order, array_class == _OBJECT)
        yield array_class, 1 if array_class == _OPAQUE else size  # which has a name in that place


def _field_count(variable: bytes, position: int, order: str, has_class_name: bool) -> int:
    for _name in range(1 + has_class_name):
        position = _element(variable, position, order)[2]
    _, width, position = _element(variable, position, order)
    _, names, _ = _element(variable, position, order)
    return max(len(names) // max(int(struct.unpack_from(f"{order}I", width)[0]), 1), 1)


def _element(variable: bytes, position: int, order: str) -> tuple[int, memoryview, int]:
    """Return a data element's type and content, and where the next one starts."""
    kind, length = struct.unpack_from(f"{order}II", variable, position)
    if kind >> 16:  # up to four bytes share the tag
        start, kind, length, after = position + 4, kind & 0xFFFF, kind >> 16, position + 8
    else:
        start, after = position + 8, position + 8 + length + -length % 8
    return kind, memoryview(variable)[start : start + length], after
