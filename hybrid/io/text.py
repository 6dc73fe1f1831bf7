"""The one place where files are read, decoded and written."""

import codecs
import os
import secrets
import tempfile
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from hybrid.errors import InputError

MAX_FILE_BYTES = 200_000_000  # a grid of 80,000 buses takes about 25 MB

# The mark of UTF-32 LE begins with that of UTF-16 LE, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DOS_END_OF_FILE = "\x1a"
# Windows' code page, with its five unassigned bytes as in Latin-1, so that any byte is text.
_CP1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_ESCAPES_TO_CP1252 = {0xDC00 + byte: _CP1252[byte] for byte in range(0x80, 0x100)}


def read_bytes(path: str | PathLike[str]) -> bytes:
    """Return a file's content. An `InputError` names the file and says why it cannot be had."""
    try:
        with Path(path).open("rb") as file:
            oversized = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            data = b"" if oversized else file.read(MAX_FILE_BYTES + 1)  # a pipe has no size
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {_reason(error)}") from None
    if oversized or len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
    return data


def read_text(path: str | PathLike[str]) -> str:
    """Return a file's text as `decode` gives it. An `InputError` names the file."""
    data = read_bytes(path)
    try:
        return decode(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def decode(data: bytes) -> str:
    r"""Decode UTF-8, UTF-16, UTF-32 or else cp1252, and end each line with "\n".

    Split the result on "\n": `str.splitlines` also splits on characters that a name can hold.
    """
    if encoding := _marked_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(f"byte {error.start} is not valid {error.encoding.upper()}") from None
    else:
        text = _decode_unmarked(data)
    if "\0" in text:
        raise InputError("not a text file: it holds a NUL character")
    text = text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def write_atomically(path: str | PathLike[str], data: str | bytes) -> None:
    """Write a file so that it holds either its old content or all of the new. Text is UTF-8."""
    target = Path(path)
    draft = target.parent / f".{secrets.token_hex(8)}.tmp"
    try:
        file = draft.open("xb")
        try:
            with file:
                file.write(data.encode() if isinstance(data, str) else data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {_reason(error)}") from None


def check_not_source(path: str | PathLike[str], sources: Iterable[Path]) -> None:
    """Refuse to write over a file that the study was read from, under any of its names."""
    if any(_is_same_file(Path(path), source) for source in sources):
        raise InputError(f"{path}: the study was read from this file, so it is not overwritten")


def writable_folder(path: str | PathLike[str]) -> Path:
    """Create the folder, and try writing in it."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file" if folder.is_file() else _reason(error)
        raise InputError(f"{folder}: cannot be written to as a folder: {reason}") from None
    return folder


def _is_same_file(path: Path, source: Path) -> bool:
    try:
        return path.resolve() == source or path.samefile(source)
    except (OSError, ValueError):
        return False


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of mostly ASCII text is zero.
    head = data[:4096]
    for encoding, high, low in (
        ("utf-16-le", head[1::2], head[::2]),
        ("utf-16-be", head[::2], head[1::2]),
    ):
        if 2 * high.count(0) > len(high) and 0 not in low:
            return encoding
    return None


def _decode_unmarked(data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode("utf-8", "surrogateescape")
    valid = data.decode("utf-8", "ignore")
    stray_bytes, accents = len(text) - len(valid), len(valid) - len(valid.encode("ascii", "ignore"))
    if stray_bytes > accents:
        return data.decode("latin-1").translate(_CP1252)
    return text.translate(_ESCAPES_TO_CP1252)  # UTF-8 that a Windows editor has touched


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
