"""`hybrid compare`."""

import sys
from typing import Any

from hybrid.cli import options
from hybrid.cli.invocation import Exit, Invocation


@options.command()
@options.case
@options.load
@options.rule
@options.limits
@options.objective
@options.option(
    options.METHOD,
    "--seeds",
    type=int,
    default=5,
    metavar="N",
    show_default=True,
    help="Runs of the genetic algorithm.",
)
@options.running
def compare(seeds: int, **shared: Any) -> None:
    """Run the genetic algorithm beside Bonmin and rounding.

    Without --time-limit, each of Bonmin's five reformulations gets 60 seconds.
    """
    given = Invocation.of_solver(shared)
    import hybrid.run.compare
    from hybrid.report import console, tables, terminal

    study = given.load()
    terminal.show_study(study)
    with given.executor() as executor, console.progress_line("Comparing") as show:
        outcome = hybrid.run.compare.compare(
            study,
            seeds=seeds,
            time_limit=given.seconds_left(),
            workers=given.workers,
            executor=executor,
            progress=lambda run: show(f"{tables.run_name(run)} is done"),
        )
    given.finish(outcome, lambda: terminal.show_comparison(outcome))
    sys.exit(0 if any(run.feasible for run in outcome.runs) else Exit.NONE_FOUND)
