"""`hybrid tradeoff`."""

import sys
from typing import Any

from hybrid.cli import options
from hybrid.cli.invocation import Exit, Invocation
from hybrid.options.declaration import AIMS


@options.command()
@options.case
@options.load
@options.rules(without=["rule"], use="tradeoff")
@options.option(
    AIMS,
    "--against",
    default="moves",
    metavar="NAME",
    help="The second figure: moves, actions, deviation or l-index.  [default: moves]",
)
@options.seed
@options.running
def tradeoff(against: Any, seed: int, **shared: Any) -> None:
    """Trace the loss against moves, actions or another objective.

    There are two fronts: one under the actuation rule, and one without it.
    """
    given = Invocation.of_solver(shared)
    import hybrid.run.tradeoff
    from hybrid.cli.terminal import console, pages
    from hybrid.outcome.views import fronts

    study = given.load()
    pages.show_study(study)
    with given.executor() as executor, console.progress_line("Tracing the fronts"):
        outcome = hybrid.run.tradeoff.tradeoff(
            study,
            against=against,
            seed=seed,
            time_limit=given.seconds_left(),
            workers=given.workers,
            executor=executor,
        )
    given.finish(outcome, lambda: pages.show_page(fronts.page(outcome)))
    sys.exit(0 if outcome.with_rule or outcome.without_rule else Exit.NONE_FOUND)
