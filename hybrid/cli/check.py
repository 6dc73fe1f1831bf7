"""`hybrid check`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from hybrid.cli import options
from hybrid.cli.invocation import Exit, Invocation
from hybrid.cli.terminal.console import say
from hybrid.errors import InputError

_MOST_FAULTS = 20


@options.command()
@options.case
@click.argument("result_file", metavar="RESULT.json", type=click.Path(path_type=Path))
@options.load
@options.rules(without=["objective"])
@options.max_moves_each
def check(case: str, result_file: Path, **given: Any) -> None:
    """Verify a result or a schedule, without the solvers.

    The voltage limits, the load and the rules are those that the file records, unless options
    replace them. Whatever cannot be recomputed is named. The exit status is 1 if there are
    faults, and 3 if the file holds no solution.
    """
    from hybrid.cli.terminal import pages, schedule
    from hybrid.io.phrases import located
    from hybrid.io.result_file import read_result
    from hybrid.outcome.flow import Flow
    from hybrid.outcome.restore import study_of
    from hybrid.outcome.result import Result
    from hybrid.outcome.schedule import Schedule
    from hybrid.run.check import faults_of

    result: Result | Schedule | Flow = read_result(result_file)
    if isinstance(result, Flow):
        raise InputError(f"{result_file}: a power flow is no solution: it lists its own violations")
    if isinstance(result, Result) and given["max_moves_each"] is not None:
        raise InputError("--max-moves-each goes with a schedule")
    asked = _overridden(result.options, given)
    study = Invocation(case=case, vmin=asked.vmin, vmax=asked.vmax).load()
    if not result.feasible:
        say(f"{result_file} holds no solution: its status is {result.status}.")
        sys.exit(Exit.NONE_FOUND)
    as_recorded, result = asked == result.options, replace(result, options=asked)
    with located(result_file):
        faults = faults_of(study, result, as_recorded=as_recorded)
    for fault in faults[:_MOST_FAULTS]:
        say(fault)
    if isinstance(result, Schedule):
        schedule.show_verdict(result, len(faults))
    else:
        pages.show_verdict(study_of(study, result), result, len(faults))
    pages.show_page(faults.notes)
    sys.exit(Exit.FAULTY if faults else 0)


def _overridden(recorded: Any, given: dict[str, Any]) -> Any:
    """Replace the recorded options by those that the command was given."""
    if given["rule"] is False:
        recorded = replace(recorded, band=None)
    named = {"load" if name == "load_factor" else name: value for name, value in given.items()}
    return replace(recorded, **{name: value for name, value in named.items() if value is not None})
