"""Print to the terminal. No text is taken for markup, and no failing stream ends a run.

Rich is imported for a terminal only, since it slows the start of a scripted run.
"""

import os
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

from hybrid.report.table import Table, printable

if TYPE_CHECKING:
    from rich.console import Console

_GAP = "  "
_PAGE_WIDTH = 100
_MOST_FOLDED_ROWS = 200  # Rich takes a millisecond for each


def say(text: str = "", *, style: str | None = None, stderr: bool = False) -> None:
    """Print one line. A style, such as "bold green", shows on a terminal only."""
    _print(printable(text), style, stderr)


def warn(text: str) -> None:
    say(f"Warning: {text}", style="yellow", stderr=True)


def show_table(table: Table) -> None:
    """Print a table after an empty line, unless it has no rows."""
    if not table.rows:
        return
    texts = table.columns, *table.formatted()
    rows = [[_encodable(cell, sys.stdout) for cell in row] for row in texts]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    width, numeric = sum(widths) + len(_GAP) * (len(widths) - 1), table.numeric
    say()
    if width > _width() and len(rows) <= _MOST_FOLDED_ROWS:
        _show_folded(rows, numeric)
        return
    pads = [str.rjust if right else str.ljust for right in numeric]
    heading, *body = (
        _GAP.join(pad(cell, n) for pad, cell, n in zip(pads, row, widths, strict=True)).rstrip()
        for row in rows
    )
    _print(heading, "bold")
    rule = "─" if _encoding(sys.stdout).lower().startswith("utf") else "-"
    _print("\n".join([rule * width, *body]))


def show_columns(entries: Sequence[str]) -> None:
    """Print short entries side by side, as many to a line as fit."""
    width = max(map(len, entries), default=0)
    count = max((min(_width(), _PAGE_WIDTH) + len(_GAP)) // (width + len(_GAP)), 1)
    for first in range(0, len(entries), count):
        say(_GAP.join(entry.rjust(width) for entry in entries[first : first + count]))


@contextmanager
def progress_line(title: str) -> Iterator[Callable[[str], None]]:
    """Show a line that can be updated, on a terminal only."""
    if not (_is_terminal(sys.stdout) and _is_terminal(sys.stderr)):
        yield lambda _: None
        return
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    console = _rich_console(stderr=True)
    spinner = SpinnerColumn("dots" if console.encoding.startswith("utf") else "line")
    columns = spinner, TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console, transient=True, refresh_per_second=5) as progress:
        task = progress.add_task(printable(title))
        yield lambda text: progress.update(task, description=printable(f"{title}: {text}"))


def _show_folded(rows: list[list[str]], numeric: list[bool]) -> None:
    """Fold the cells of a table that is wider than the terminal."""
    from rich import box
    from rich.table import Table as RichTable

    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading, right in zip(rows[0], numeric, strict=True):
        shown.add_column(heading, justify="right" if right else "left", overflow="fold")
    for row in rows[1:]:
        shown.add_row(*row)
    _rich_console(stderr=False).print(shown)


def _rich_console(stderr: bool) -> "Console":
    from rich.console import Console

    file = _Stream(stderr)
    return Console(file=file, markup=False, highlight=False, emoji=False)  # type: ignore[arg-type]


def _print(text: str, style: str | None = None, stderr: bool = False) -> None:
    stream = _Stream(stderr)
    if style and stream.isatty():
        _rich_console(stderr).print(text, style=style, soft_wrap=True)
    else:
        stream.write(text + "\n")


class _Stream:
    """Standard output or error, which may be closed, full, or unable to encode a name."""

    def __init__(self, stderr: bool) -> None:
        self._stderr = stderr
        self._file: TextIO | None = sys.stderr if stderr else sys.stdout
        self.encoding = _encoding(self._file)

    def isatty(self) -> bool:
        return _is_terminal(self._file)

    def fileno(self) -> int:
        return 2 if self._stderr else 1

    def write(self, text: str) -> None:
        if self._file is None or self._file.closed:
            return
        try:
            self._file.write(_encodable(text, self._file))
            self._file.flush()
        except OSError as error:
            discard(self._file)
            if not (self._stderr or isinstance(error, BrokenPipeError)):
                warn(f"standard output cannot be written: {str(error.strerror).lower()}")

    def flush(self) -> None:
        """Each write is flushed."""


def discard(stream: TextIO) -> None:
    """Send a failed stream nowhere, or Python would fail on it again as it exits."""
    with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


def _encodable(text: str, stream: TextIO | None) -> str:
    encoding = _encoding(stream)
    return text if text.isascii() else text.encode(encoding, "backslashreplace").decode(encoding)


def _encoding(stream: TextIO | None) -> str:
    return getattr(stream, "encoding", None) or "utf-8"


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and not stream.closed and stream.isatty()


def _width() -> int:
    return shutil.get_terminal_size().columns if _is_terminal(sys.stdout) else sys.maxsize
