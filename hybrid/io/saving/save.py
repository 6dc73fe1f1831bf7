"""Write an outcome into a folder: results as JSON, tables, plots, and a report."""

from collections.abc import Callable, Iterable
from functools import partial
from os import PathLike
from typing import Any

from hybrid.errors import InputError
from hybrid.io.saving import files
from hybrid.io.saving.files import Files
from hybrid.io.saving.stale import remove_stale
from hybrid.io.text import writable_folder, write_atomically
from hybrid.outcome.comparison import Comparison
from hybrid.outcome.flow import Flow
from hybrid.outcome.result import Result
from hybrid.outcome.schedule import Schedule
from hybrid.outcome.tradeoff import Tradeoff

_FILES_OF: dict[type, Callable[[Any], Files]] = {
    Result: files.result_files,
    Comparison: files.comparison_files,
    Tradeoff: files.tradeoff_files,
    Flow: files.flow_files,
    Schedule: files.schedule_files,
}


def save(outcome: object, folder: str | PathLike[str]) -> None:
    """Write what `--out` writes, for the outcome of any command or for a list of results.

    Each file is replaced whole or not at all, and what is left of an earlier outcome of the same
    kind is removed. If some cannot be written, the others still are, and an `InputError` says so.
    """
    if failures := write_outcome(outcome, folder):
        raise InputError("; ".join(failures))


def write_outcome(
    outcome: object, folder: str | PathLike[str], command: str | None = None
) -> list[str]:
    """Like `save`, but return what failed. The report names the command that was typed."""
    contents = _files_of(outcome)
    folder = writable_folder(folder)
    failures = remove_stale(folder, contents, _files_of)
    pictures: dict[str, bytes] = {}
    if isinstance(outcome, tuple(_FILES_OF)):  # last, since it shows the plots that could be made
        contents["report.html"] = partial(_report, outcome, pictures, command)
    for name, content in contents.items():
        path = folder / name
        try:
            if not path.parent.is_dir():
                writable_folder(path.parent)
            if isinstance(data := content(), bytes):
                pictures[name] = data
            write_atomically(path, data)
        except InputError as error:
            failures.append(str(error))
        except Exception as error:  # as from a broken Matplotlib, which must not cost the rest
            failures.append(f"{path}: cannot be made: {error!r}")
    return list(dict.fromkeys(failures))


def _report(outcome: object, pictures: dict[str, bytes], command: str | None) -> str:
    from hybrid.outcome.report.page import report_html

    return report_html(outcome, pictures, command)


def _files_of(outcome: object) -> Files:
    for kind, files_of in _FILES_OF.items():
        if isinstance(outcome, kind):
            return files_of(outcome)
    given = f"a {type(outcome).__name__}"
    if isinstance(outcome, Iterable) and not isinstance(outcome, str | dict):
        results = list(outcome)
        others = [type(one).__name__ for one in results if not isinstance(one, Result)]
        if results and not others:
            return files.list_files(results)
        given += f" that holds a {others[0]}" if others else " that is empty"
    kinds = ", ".join(kind.__name__ for kind in _FILES_OF)
    raise InputError(f"save takes one of {kinds} or a list of results, then a folder: not {given}")
