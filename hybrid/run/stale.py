"""Remove what an earlier outcome left in a folder, where it would pass for part of a new one.

A name proves nothing, since the user may have a `buses.csv` too. So the earlier outcome is read
from its JSON, and only the files that it is saved as count as ours.
"""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path

from hybrid.errors import InputError
from hybrid.io.result_file import is_ours, read_document, read_result
from hybrid.io.text import read_text
from hybrid.report.files import Files
from hybrid.result import Comparison, Flow, Result, Schedule, Tradeoff
from hybrid.views.samples import run_name

CHECKPOINT = "checkpoint.npz"

_DOCUMENTS: dict[str, type] = {"result.json": Result, "flow.json": Flow, "schedule.json": Schedule}
_POINT = re.compile(r"(no-)?rule-\d+")
_FRONTS_HEADING = '"Moves, at most",With the rule'


def remove_stale(
    folder: Path, new: Collection[str], keep: Collection[Path], files_of: Callable[[object], Files]
) -> list[str]:
    """Remove our files, but for those that `new` will replace. Return what failed."""
    names = {
        *_of_documents(folder, files_of),
        *_of_runs(folder, new, files_of),
        *_of_fronts(folder, files_of),
    }
    if "result.json" in names and "result.json" not in new:
        names.add(CHECKPOINT)
    kept = {path.resolve() for path in keep}
    failures = []
    for path in (folder / name for name in sorted(names.difference(new))):
        try:
            if path.is_file() and path.resolve() not in kept:
                path.unlink()
        except OSError as error:
            reason = str(error.strerror).lower()
            failures.append(f"{path}: is of an earlier run, and cannot be removed: {reason}")
        if path.parent != folder:
            with suppress(OSError):
                path.parent.rmdir()  # if that was its last file
    return failures


def _of_documents(folder: Path, files_of: Callable[[object], Files]) -> Iterator[str]:
    for name, kind in _DOCUMENTS.items():
        if is_ours(folder / name):
            with suppress(InputError):
                yield from files_of(read_document(folder / name, kind))


def _of_runs(
    folder: Path, new: Collection[str], files_of: Callable[[object], Files]
) -> Iterator[str]:
    """A copy of a run that the user keeps there under another name is not ours."""
    for path in filter(is_ours, folder.glob("runs/*.json")):
        name = f"runs/{path.name}"
        if name in new:
            continue  # the new outcome is of the same kind, and replaces its tables too
        if path.stem.isdigit():
            yield from (name, "results.csv")
        else:
            with suppress(InputError):
                if path.stem == run_name(run := read_result(path)):
                    yield from files_of(Comparison(case="", runs=(run,)))


def _of_fronts(folder: Path, files_of: Callable[[object], Files]) -> Iterator[str]:
    points = [path for path in folder.glob("points/*.json") if _POINT.fullmatch(path.stem)]
    yield from (f"points/{path.name}" for path in points if is_ours(path))
    with suppress(InputError):  # the table tells, since there may have been no point
        if read_text(folder / "tradeoff.csv").startswith(_FRONTS_HEADING):
            empty = Tradeoff(case="", message="", seconds=0, with_rule=(), without_rule=())
            yield from files_of(empty)
