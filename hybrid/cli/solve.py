"""`hybrid solve`."""

import sys
from pathlib import Path
from typing import Any

import click

from hybrid.cli import options
from hybrid.cli.invocation import Exit, Invocation
from hybrid.errors import InputError


@options.command()
@options.case
@options.option(
    options.METHOD,
    "--method",
    type=click.Choice(["ga", "bonmin", "round"]),
    default="ga",
    show_default=True,
    help="Genetic algorithm, branch-and-bound, or relax-and-round.",
)
@options.option(
    options.METHOD,
    "--formulation",
    metavar="NAME",
    help="For Bonmin: big-m (the default), inequalities, lage, benson or fischer-burmeister.",
)
@options.load
@options.rule
@options.limits
@options.objective
@options.option(
    options.METHOD, "--bound", is_flag=True, help="Prove a lower bound on the loss. Needs Clarabel."
)
@options.seed
@options.running
@options.option(
    options.RUNNING, "--resume", is_flag=True, help="Go on from the checkpoint in --out."
)
@options.option(
    options.OUTPUT,
    "--write-case",
    type=click.Path(path_type=Path),
    metavar="FILE.m",
    help="Write the solved grid as a MATPOWER case.",
)
def solve(
    method: str,
    formulation: str | None,
    bound: bool,
    seed: int,
    resume: bool,
    write_case: Path | None,
    **shared: Any,
) -> None:
    """Find the settings with the least loss."""
    given = Invocation.of_solver(shared)
    from hybrid.io.matpower.writer import check_target, write_matpower
    from hybrid.io.text import writable_folder
    from hybrid.report import console, terminal
    from hybrid.run.request import Request
    from hybrid.run.solve import fulfil

    if resume and not given.out:
        raise InputError("--resume needs --out, the folder that holds the checkpoint")
    study = given.load()
    if write_case:
        check_target(study, write_case)
        writable_folder(write_case.parent)
    with given.executor() as executor:
        request = Request(
            method=method,
            formulation=formulation,
            seed=seed,
            time_limit=given.time_limit,
            workers=given.workers,
            executor=executor,
            checkpoint=given.out and given.out / "checkpoint.npz",
            resume=resume,
            bound=bound or study.wants_bound,
        )
        terminal.show_study(study)
        with console.progress_line("Solving") as show:
            clock = given.clock()
            result = fulfil(study, request, clock, lambda step: show(f"{step.loss_mw:.4f} MW"))
    given.finish(
        result,
        lambda: terminal.show_result(result, known_warnings=len(study.warnings)),
        write=lambda: write_case and result.feasible and write_matpower(study, result, write_case),
    )
    sys.exit(0 if result.feasible else Exit.NONE_FOUND)
