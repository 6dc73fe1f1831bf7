"""`hybrid solve`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hybrid.cli import options
from hybrid.cli.invocation import Exit, Invocation
from hybrid.cli.options import METHOD, OUTPUT, RUNNING, option
from hybrid.cli.terminal.console import progress_line, warn
from hybrid.errors import InputError
from hybrid.options.declaration import AIMS

if TYPE_CHECKING:
    from hybrid.grid import Study
    from hybrid.outcome.records.bound import BoundStep
    from hybrid.outcome.records.progress import Improvement
    from hybrid.outcome.result import Result


@options.command()
@options.case
@options.load
@options.rules()
@option(AIMS, "--soft-limits", is_flag=True, help="Widen the limits that cannot be met.")
@option(
    METHOD,
    "--method",
    default="ga",
    metavar="NAME",
    help="ga (genetic algorithm), bonmin (branch-and-bound) or round (relax and round)."
    "  [default: ga]",
)
@option(
    METHOD,
    "--formulation",
    metavar="NAME",
    help="For Bonmin: big-m (the default), inequalities, lage, benson or fischer-burmeister.",
)
@options.seed
@option(
    METHOD,
    "--bound",
    is_flag=True,
    help="Prove a lower bound on the loss.",
)
@option(
    METHOD,
    "--gap",
    type=float,
    metavar="PERCENT",
    help="Go on until the loss is proven within PERCENT of the optimum, or the time runs out.",
)
@options.genetic
@options.max_solves
@options.running
@option(RUNNING, "--resume", is_flag=True, help="Go on from the checkpoint in --out.")
@option(
    OUTPUT,
    "--write-case",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write the solved case: FILE.m for MATPOWER, or a copy of your own file with the new"
    " settings as FILE.raw, FILE.pwf, FILE.json (pandapower) or FILE.zip (CGMES).",
)
def solve(
    soft_limits: bool,
    method: str,
    formulation: str | None,
    seed: int,
    bound: bool,
    gap: float | None,
    resume: bool,
    write_case: Path | None,
    **shared: Any,
) -> None:
    """Find the settings with the least loss.

    CASE is a built-in study such as ieee118, a study file, or a network file. No option is needed.

    \b
    hybrid solve ieee118
    hybrid solve grid.raw --no-rule --max-moves 5 --time-limit 60 --out run
    """
    given = Invocation.of_solver(shared)
    from hybrid.cli.terminal import pages
    from hybrid.run.request import Request
    from hybrid.run.solve import fulfil

    if resume and not given.out:
        raise InputError("--resume needs --out, the folder that holds the checkpoint")
    if (genetic := given.genetic()) and method != "ga":
        raise InputError(f"the genetic algorithm's options do not go with the method {method}")
    request = Request(
        method=genetic or method,
        formulation=formulation,
        seed=seed,
        time_limit=given.time_limit,
        max_solves=given.max_solves,
        workers=given.workers,
        checkpoint=given.checkpoint(),
        resume=resume,
        gap=gap,
        soft_limits=soft_limits,
    )
    study = given.load()
    if write_case:
        from hybrid.io.write_case import check_target

        check_target(study, write_case)
    with given.executor() as executor:
        request = replace(request, executor=executor, bound=bound or study.wants_bound)
        pages.show_study(study)
        with progress_line("Solving") as show:
            result = fulfil(
                study,
                request,
                given.clock(),
                progress=lambda step: show(_best_so_far(study, step)),
                bound_progress=lambda step: show(_proven_so_far(step)),
            )
    given.finish(
        result,
        lambda: pages.show_result(result, known_warnings=len(study.warnings)),
        write=lambda: _write_case(study, result, write_case),
    )
    if not result.feasible:
        sys.exit(Exit.NONE_FOUND)
    sys.exit(Exit.FAULTY if result.secure is False else 0)


def _best_so_far(study: "Study", step: "Improvement") -> str:
    loss = f"{step.loss_mw:.4f} MW"
    return loss if study.minimises_loss else f"objective {step.objective:.5f}, {loss}"


def _proven_so_far(step: "BoundStep") -> str:
    gap = "" if step.gap_percent is None else f", gap {step.gap_percent:.3f} %"
    return f"bound {step.bound_mw:.4f} MW{gap}, {step.nodes} nodes"


def _write_case(study: "Study", result: "Result", path: Path | None) -> None:
    if path and result.feasible:
        from hybrid.io.write_case import write_case

        for warning in write_case(study, result, path):
            warn(warning)
