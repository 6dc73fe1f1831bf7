"""The commands."""

import sys
from typing import Any

import click

from hybrid.cli import check, compare, flow, info, schedule, solve, tradeoff
from hybrid.cli.invocation import Exit
from hybrid.errors import InputError
from hybrid.report.table import printable


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except InputError as error:
            click.echo(f"Error: {printable(str(error))}", err=True)
            sys.exit(Exit.BAD_INPUT)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            sys.exit(Exit.INTERRUPTED)


@click.group(
    cls=_Commands,
    commands=[
        check.check,
        compare.compare,
        flow.flow,
        info.info,
        schedule.schedule,
        solve.solve,
        tradeoff.tradeoff,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="hybrid", prog_name="hybrid")
def main() -> None:
    """Cut a grid's losses by setting its generator voltages, taps and switched shunts.

    CASE is a built-in study (ieee14, ieee30, ieee118, alencar14, alencar30, alencar118), a study
    file, or a network file: MATPOWER, PSS/E RAW, IEEE CDF, ANAREDE PWF or pandapower JSON.

    The exit status is 0 for a verified solution, 2 for bad input, and 3 where none was found.
    """
