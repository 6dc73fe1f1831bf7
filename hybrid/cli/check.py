"""`hybrid check`."""

import sys
from pathlib import Path
from typing import Any

import click

from hybrid.cli import options
from hybrid.cli.invocation import Exit, Invocation

_MOST_FAULTS = 20


@click.command()
@options.case
@click.argument("result_file", metavar="RESULT.json", type=click.Path(path_type=Path))
@options.rule
@options.limits
def check(result_file: Path, **shared: Any) -> None:
    """Verify a result file, without the optimisation model.

    The voltage limits and the rules are those that the file records, unless options replace
    them. The exit status is 1 if there are faults, and 3 if the file holds no solution.
    """
    from hybrid.io.phrases import located
    from hybrid.io.result_file import read_result
    from hybrid.report import console, terminal
    from hybrid.run.check import faults_under

    result = read_result(result_file)
    recorded: dict[str, Any] = {name: getattr(result.options, name, None) for name in shared}
    if shared["rule"] is False:
        recorded["band"] = None
    given = {name: value for name, value in shared.items() if value is not None}
    study = Invocation(**recorded | given).load()
    if not result.feasible:
        console.say(f"{result_file} holds no solution: its status is {result.status}.")
        sys.exit(Exit.NONE_FOUND)
    with located(result_file):
        faults = faults_under(study, result)
    for fault in faults[:_MOST_FAULTS]:
        console.say(fault)
    terminal.show_verdict(study, result, len(faults))
    sys.exit(Exit.FAULTY if faults else 0)
