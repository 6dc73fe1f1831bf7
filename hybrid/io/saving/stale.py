"""Remove what an earlier outcome left in a folder, where it would pass for part of a new one.

That is so only for an outcome of the same kind. And a name proves nothing, since the user may have
a `buses.csv` too. So the earlier outcome is read from its JSON, and only its files count as ours.
"""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path

from hybrid.errors import InputError
from hybrid.io.result_file import is_ours, read_document, read_result
from hybrid.io.saving.files import Files
from hybrid.outcome.comparison import Comparison
from hybrid.outcome.flow import Flow
from hybrid.outcome.result import Result
from hybrid.outcome.schedule import Schedule
from hybrid.outcome.views.samples import run_name

_DOCUMENTS: dict[str, type] = {"result.json": Result, "flow.json": Flow, "schedule.json": Schedule}
_POINT = re.compile(r"(no-)?rule-\d+")

_FilesOf = Callable[[object], Files]


def remove_stale(folder: Path, new: Collection[str], files_of: _FilesOf) -> list[str]:
    """Remove the earlier files, but for those that `new` will replace. Return what failed."""
    failures = []
    for name in sorted(set(_earlier(folder, new, files_of)).difference(new)):
        if not (path := folder / name).is_file():
            continue
        try:
            path.unlink()
        except OSError as error:
            reason = str(error.strerror).lower()
            failures.append(f"{path}: is of an earlier run, and cannot be removed: {reason}")
    return failures


def _earlier(folder: Path, new: Collection[str], files_of: _FilesOf) -> Iterator[str]:
    for name, kind in _DOCUMENTS.items():
        if name in new and is_ours(folder / name):
            with suppress(InputError):
                yield from files_of(read_document(folder / name, kind))
    if "tradeoff.csv" in new:
        points = [path for path in folder.glob("points/*.json") if _POINT.fullmatch(path.stem)]
        yield from (f"points/{path.name}" for path in points if is_ours(path))
    if any(name.startswith("runs/") for name in new):
        yield from _of_runs(folder, new, files_of)


def _of_runs(folder: Path, new: Collection[str], files_of: _FilesOf) -> Iterator[str]:
    """A list and a comparison share `runs/`. A copy there under another name is the user's."""
    for path in filter(is_ours, folder.glob("runs/*.json")):
        if (name := f"runs/{path.name}") in new:
            continue  # the new outcome replaces it, and its tables too
        if path.stem.isdigit():
            yield from (name, "results.csv")
        else:
            with suppress(InputError):
                if path.stem == run_name(run := read_result(path)):
                    yield from files_of(Comparison(case="", runs=(run,)))
