"""Remove what an earlier outcome left in a folder, where it would pass for part of a new one.

A name proves nothing, since the user may have a `buses.csv` too. So a table or a plot counts as
ours only beside the JSON that it was written with.
"""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from hybrid.errors import InputError
from hybrid.io.result_file import is_ours, read_result
from hybrid.io.text import read_text
from hybrid.report.tables import run_name

CHECKPOINT = "checkpoint.npz"

# The JSON of each kind of outcome, and what is written with it.
_WRITTEN_WITH = {
    "result.json": "buses.csv generators.csv devices.csv convergence.png voltages.png"
    " overloads.csv widened.csv",
    "flow.json": "violations.csv buses.csv generators.csv devices.csv overloads.csv voltages.png",
    "runs/*.json": "comparison.csv comparison.md comparison.tex comparison.png results.csv"
    " statistics.csv statistics.md statistics.tex rank-tests.csv rank-tests.md rank-tests.tex"
    " runs.csv comparison-solves.png comparison-box.png",
    "points/*.json": "tradeoff.csv tradeoff.md tradeoff.tex tradeoff.png",
}
_NUMBERED = re.compile(r"((no-)?rule-)?\d+")


def remove_stale(folder: Path, new: Collection[str], keep: Collection[Path] = ()) -> list[str]:
    """Remove our files, but for those that `new` will replace. Return what failed."""
    kept = {path.resolve() for path in (*keep, *(folder / name for name in new))}
    if "result.json" in new:
        kept.add((folder / CHECKPOINT).resolve())
    failures = []
    for path in list(_our_files(folder, kept)):
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            reason = str(error.strerror).lower()
            failures.append(f"{path}: is of an earlier run, and cannot be removed: {reason}")
        if path.parent != folder:
            with suppress(OSError):
                path.parent.rmdir()  # if that was its last file
    return failures


def _our_files(folder: Path, kept: set[Path]) -> Iterator[Path]:
    for pattern, names in _WRITTEN_WITH.items():
        documents = [path for path in folder.glob(pattern) if is_ours(path)]
        if "*" in pattern:
            documents = [path for path in documents if path.resolve() in kept or _our_name(path)]
        if documents or (pattern == "points/*.json" and _has_empty_front(folder)):
            paths = [*(folder / name for name in names.split()), *documents]
            if pattern == "result.json":
                paths.append(folder / CHECKPOINT)
            yield from (path for path in paths if path.is_file() and path.resolve() not in kept)


def _has_empty_front(folder: Path) -> bool:
    """A trade-off that found no point has no JSON."""
    with suppress(InputError):
        return read_text(folder / "tradeoff.csv").startswith('"Moves, at most",With the rule')
    return False


def _our_name(path: Path) -> bool:
    """Tell a run that we saved from a copy that the user keeps beside it."""
    with suppress(InputError):
        return bool(_NUMBERED.fullmatch(path.stem)) or path.stem == run_name(read_result(path))
    return False
