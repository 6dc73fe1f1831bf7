"""`hybrid check`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hybrid.cli import options
from hybrid.cli.invocation import Exit, Invocation
from hybrid.report.console import say

if TYPE_CHECKING:
    from hybrid.records.options import Options

_MOST_FAULTS = 20


@options.command()
@options.case
@click.argument("result_file", metavar="RESULT.json", type=click.Path(path_type=Path))
@options.load
@options.rule
@options.limits
def check(case: str, result_file: Path, **given: Any) -> None:
    """Verify a result file, without the optimisation model.

    The voltage limits, the load and the rules are those that the file records, unless options
    replace them. The exit status is 1 if there are faults, and 3 if the file holds no solution.
    """
    from hybrid.io.phrases import located
    from hybrid.io.result_file import read_result
    from hybrid.report import terminal
    from hybrid.restore import study_of
    from hybrid.run.check import faults_under

    result = read_result(result_file)
    asked = _overridden(result.options, given)
    study = Invocation(case=case, vmin=asked.vmin, vmax=asked.vmax).load()
    if not result.feasible:
        say(f"{result_file} holds no solution: its status is {result.status}.")
        sys.exit(Exit.NONE_FOUND)
    study = study_of(study, replace(result, options=asked))
    with located(result_file):
        faults = faults_under(study, result)
    for fault in faults[:_MOST_FAULTS]:
        say(fault)
    terminal.show_verdict(study, result, len(faults))
    sys.exit(Exit.FAULTY if faults else 0)


def _overridden(recorded: "Options", given: dict[str, Any]) -> "Options":
    """Replace the recorded options by those that the command was given."""
    if given["rule"] is False:
        recorded = replace(recorded, band=None)
    named = {"load" if name == "load_factor" else name: value for name, value in given.items()}
    return replace(recorded, **{name: value for name, value in named.items() if value is not None})
