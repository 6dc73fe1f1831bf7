"""Keep each run of a comparison as it ends, and take those runs up again."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

from hybrid.errors import InputError
from hybrid.grid import Study
from hybrid.io.result_file import is_ours, read_document, write_result
from hybrid.io.text import writable_folder
from hybrid.outcome.result import Result
from hybrid.outcome.views.samples import complete, run_name
from hybrid.outcome.views.summary import count
from hybrid.run.check import check
from hybrid.run.entries import Entry
from hybrid.run.fingerprint import fingerprint
from hybrid.runtime.versions import versions


class StoredRuns:
    """The folder `runs/`, as `save` writes it. Each run there says what made it."""

    def __init__(
        self,
        folder: str | PathLike[str],
        study: Study,
        entries: Sequence[Entry],
        time_per_run: float | None,
        time_limit: float | None,
        *,
        resume: bool,
    ) -> None:
        self.resumed: dict[Entry, Result] = {}
        self.warnings: list[str] = []
        self._study = study
        self._folder = writable_folder(Path(folder) / "runs")
        self._fingerprints = _fingerprints(study, entries, time_per_run, time_limit)
        self._paths = {entry: self._path(entry) for entry in entries}
        self._replacing = not resume
        if resume:
            self._resume()

    def keep(self, entry: Entry, result: Result) -> Result:
        """Store a run, and return it as it is stored. A full disk does not end the comparison."""
        result = replace(result, fingerprints=self._fingerprints[entry])
        if _is_final(result):
            try:
                self._remove_earlier_comparison()
                write_result(result, self._paths[entry])
            except InputError as error:
                self._warn(f"a run was not stored as it ended: {error}")
        return result

    def _path(self, entry: Entry) -> Path:
        options = replace(entry.request.options(self._study), label=entry.label)
        name = run_name(Result(status="interrupted", seconds=0, options=options))
        return self._folder / f"{name}.json"

    def _resume(self) -> None:
        for entry, path in self._paths.items():
            if not path.is_file():
                continue
            try:
                run = replace(read_document(path, Result), bound=None)
            except InputError as error:
                self._warn(f"a run is made again: {error}")
                continue
            if not _is_final(run):
                continue
            if difference := self._difference(entry, run):
                raise InputError(
                    f"{path}: {difference}. Repeat the first command, remove the runs of"
                    f" {entry.label} from the folder, or choose another folder"
                )
            if run.feasible and (faults := check(self._study, run)):
                self._warn(f"a run is made again: {path}: {faults[0]}")
                continue
            self._note_changes(entry, run)
            self.resumed[entry] = run
        if not self.resumed:
            runs = count(len(self._paths), "run")
            self._warn(f"{self._folder} holds no finished run to resume, of the {runs} asked for")

    def _difference(self, entry: Entry, run: Result) -> str | None:
        ours, theirs = self._fingerprints[entry], run.fingerprints
        if not theirs:
            return "the run does not record its study, method and budget, so it cannot be resumed"
        differences = {
            "study": f"the run is of another study ({run.case}), or of other limits or rules",
            "method": f"the run is of another method than {entry.label} now is, or another model",
            "budget": f"the run had {theirs.get('budget')}, and now each has {ours['budget']}",
        }
        return next((why for key, why in differences.items() if theirs.get(key) != ours[key]), None)

    def _note_changes(self, entry: Entry, run: Result) -> None:
        if run.fingerprints.get("variables") != self._fingerprints[entry]["variables"]:
            self._warn(
                f"the stored runs of {entry.label} are used, though a list or another variable that"
                " its code names has changed since. If that changes the method, remove them"
            )
        for name, version in versions().items():
            if (stored := run.versions.get(name, version)) != version:
                self._warn(f"stored runs were made with {name} {stored}, and this is {version}")

    def _remove_earlier_comparison(self) -> None:
        """Its runs are about to be replaced. Left among the new ones, they would bar resuming."""
        for entry, path in self._paths.items() if self._replacing else ():
            with suppress(InputError, OSError):
                if is_ours(path) and self._difference(entry, read_document(path, Result)):
                    path.unlink()
        self._replacing = False

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)


def _is_final(run: Result) -> bool:
    """A crash may not happen again, and neither may an interrupt."""
    return complete(run) and run.status != "crashed"


def _fingerprints(
    study: Study, entries: Sequence[Entry], time_per_run: float | None, time_limit: float | None
) -> dict[Entry, dict[str, str]]:
    plain = replace(study, name="", warnings=(), sources=(), changed_model=None)
    problem = fingerprint(plain).definition
    if study.changed_model:
        problem += study.changed_model.digest
    requests = {entry.label: entry.request for entry in entries}  # these differ by seed alone
    by_label = {}
    for label, request in requests.items():
        method = fingerprint(replace(request, seed=0, max_solves=None))
        limits = {
            count(request.max_solves or 0, "solve"): request.max_solves,
            f"{time_per_run or 0:g} s": time_per_run,
            "a share of a time limit": time_limit,
        }
        by_label[label] = {
            "study": problem,
            "method": method.definition,
            "variables": method.variables,
            "budget": " and ".join(text for text, given in limits.items() if given) or "no limit",
        }
    return {entry: by_label[entry.label] for entry in entries}
