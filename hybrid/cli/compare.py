"""`hybrid compare`."""

import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hybrid.cli import options
from hybrid.cli.invocation import Exit, Invocation
from hybrid.errors import InputError

if TYPE_CHECKING:
    from hybrid.grid import Study
    from hybrid.run.entries import Methods


@options.command()
@options.case
@options.load
@options.rules()
@options.option(
    options.METHOD,
    "--methods",
    metavar="A,B,...",
    help="Any of ga, textbook (ga with no local search), round, bonmin, big-m, inequalities,"
    " lage, benson and fischer-burmeister.  [default: round, ga and each formulation]",
)
@options.option(
    options.METHOD,
    "--seeds",
    type=int,
    default=5,
    metavar="N",
    show_default=True,
    help="Runs of each genetic algorithm.",
)
@options.option(
    options.METHOD,
    "--bound",
    is_flag=True,
    help="Prove each method's gap.",
)
@options.option(
    options.METHOD,
    "--gap",
    type=float,
    metavar="PERCENT",
    help="Go on with the proof until the best run has this gap.",
)
@options.genetic
@options.max_solves
@options.option(
    options.RUNNING, "--time-per-run", type=float, metavar="S", help="Give each run S seconds."
)
@options.running
@options.option(
    options.RUNNING, "--resume", is_flag=True, help="Make only the runs that --out does not hold."
)
def compare(
    methods: str | None,
    seeds: int,
    bound: bool,
    gap: float | None,
    time_per_run: float | None,
    resume: bool,
    **shared: Any,
) -> None:
    """Compare methods over seeds, with statistics.

    Bonmin counts no solves. Without --time-per-run or --time-limit, each of its runs gets 60
    seconds.
    """
    given = Invocation.of_solver(shared)
    import hybrid.run.compare
    from hybrid.cli.terminal import console, pages
    from hybrid.cli.terminal.comparison import show_comparison
    from hybrid.outcome.views.samples import label_of

    if resume and not given.out:
        raise InputError("--resume needs --out, the folder that holds the runs")
    study = given.load()
    chosen = _chosen(methods, given, study)
    pages.show_study(study)
    with given.executor() as executor, console.progress_line("Comparing") as show:
        outcome = hybrid.run.compare.compare(
            study,
            methods=chosen,
            seeds=seeds,
            max_solves=given.max_solves,
            time_per_run=time_per_run,
            time_limit=given.seconds_left(),
            bound=bound,
            gap=gap,
            workers=given.workers,
            executor=executor,
            progress=lambda run: show(f"{label_of(run)} {run.options.seed or ''} is done"),
            checkpoint=given.out,
            resume=resume,
        )
    given.finish(outcome, lambda: show_comparison(outcome))
    sys.exit(0 if any(run.feasible for run in outcome.runs) else Exit.NONE_FOUND)


def _chosen(methods: str | None, given: Invocation, study: "Study") -> "Methods | None":
    """Return the methods, with the genetic algorithm's options applied to both of its kinds."""
    from hybrid.run.entries import TEXTBOOK, default_methods

    names = None if methods is None else methods.replace(",", " ").split()
    if (genetic := given.genetic()) is None:
        return names
    names = default_methods(study) if names is None else names
    kinds = {"ga": genetic, TEXTBOOK: replace(genetic, local_search=False)}
    if not kinds.keys() & names:
        raise InputError("the options of the genetic algorithm need the method ga or textbook")
    return {name: kinds.get(name, name) for name in names}
