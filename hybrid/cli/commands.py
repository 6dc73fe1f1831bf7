"""The commands."""

import sys
from pathlib import Path
from typing import Any

import click

from hybrid.cli import options
from hybrid.cli.invocation import Invocation
from hybrid.errors import InputError
from hybrid.report.table import printable

_FAULTY, _BAD_INPUT, _NONE_FOUND, _INTERRUPTED = 1, 2, 3, 130
_MOST_FAULTS = 20


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except InputError as error:
            click.echo(f"Error: {printable(str(error))}", err=True)
            sys.exit(_BAD_INPUT)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            sys.exit(_INTERRUPTED)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="hybrid", prog_name="hybrid")
def main() -> None:
    """Cut a grid's losses by setting its generator voltages, taps and switched shunts.

    CASE is a built-in study (ieee14, ieee30, ieee118, alencar14, alencar30, alencar118), a study
    file, or a network file: MATPOWER, PSS/E RAW, IEEE CDF, ANAREDE PWF or pandapower JSON.

    The exit status is 0 for a verified solution, 2 for bad input, and 3 where none was found.
    """


@main.command()
@options.case
@click.option(
    "--method",
    type=click.Choice(["ga", "bonmin", "round"]),
    default="ga",
    show_default=True,
    help="Genetic algorithm, branch-and-bound, or relax-and-round.",
)
@click.option(
    "--formulation",
    metavar="NAME",
    help="For Bonmin: big-m (the default), inequalities, lage, benson or fischer-burmeister.",
)
@options.rule
@options.limits
@click.option("--bound", is_flag=True, help="Prove a lower bound on the loss. Needs Clarabel.")
@options.seed
@options.running
@click.option("--resume", is_flag=True, help="Go on from the checkpoint in --out.")
@click.option(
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
    from hybrid.report import terminal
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
        with terminal.progress_line("Solving") as show:
            clock = given.clock()
            result = fulfil(study, request, clock, lambda step: show(f"{step.loss_mw:.4f} MW"))
    try:
        given.save(result)
        if write_case and result.feasible:
            write_matpower(study, result, write_case)
    finally:
        terminal.show_result(result, known_warnings=len(study.warnings))
    sys.exit(0 if result.feasible else _NONE_FOUND)


@main.command()
@options.case
@options.rule
@options.limits
@click.option(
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
    from hybrid.report import tables, terminal

    study = given.load()
    terminal.show_study(study)
    with given.executor() as executor, terminal.progress_line("Comparing") as show:
        outcome = hybrid.run.compare.compare(
            study,
            seeds=seeds,
            time_limit=given.seconds_left(),
            workers=given.workers,
            executor=executor,
            progress=lambda run: show(f"{tables.run_name(run)} is done"),
        )
    try:
        given.save(outcome)
    finally:
        terminal.show_comparison(outcome)
    sys.exit(0 if any(run.feasible for run in outcome.runs) else _NONE_FOUND)


@main.command()
@options.case
@options.limits
@options.seed
@options.running
def tradeoff(seed: int, **shared: Any) -> None:
    """Trace the loss against the number of moves, with and without the rule."""
    given = Invocation.of_solver(shared)
    import hybrid.run.tradeoff
    from hybrid.report import terminal

    study = given.load()
    terminal.show_study(study)
    with given.executor() as executor, terminal.progress_line("Tracing the fronts"):
        outcome = hybrid.run.tradeoff.tradeoff(
            study,
            seed=seed,
            time_limit=given.seconds_left(),
            workers=given.workers,
            executor=executor,
        )
    try:
        given.save(outcome)
    finally:
        terminal.show_tradeoff(outcome)
    sys.exit(0 if outcome.with_rule or outcome.without_rule else _NONE_FOUND)


@main.command()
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
    from hybrid.report import terminal
    from hybrid.run.check import faults_under

    result = read_result(result_file)
    recorded: dict[str, Any] = {name: getattr(result.options, name, None) for name in shared}
    if shared["rule"] is False:
        recorded["band"] = None
    given = {name: value for name, value in shared.items() if value is not None}
    study = Invocation(**recorded | given).load()
    if not result.feasible:
        terminal.say(f"{result_file} holds no solution: its status is {result.status}.")
        sys.exit(_NONE_FOUND)
    with located(result_file):
        faults = faults_under(study, result)
    for fault in faults[:_MOST_FAULTS]:
        terminal.say(fault)
    terminal.show_verdict(study, result, len(faults))
    sys.exit(_FAULTY if faults else 0)


@main.command()
@options.case
@click.option(
    "--write-study",
    type=click.Path(path_type=Path),
    metavar="FILE.toml",
    help="Write a study file with these devices, for you to edit.",
)
def info(write_study: Path | None, **shared: Any) -> None:
    """Show what was read from a case, and which devices were assumed."""
    from hybrid.io.study import writer as study_writer
    from hybrid.report import terminal

    study = Invocation(**shared).load()
    if write_study:
        study_writer.write_study(study, write_study)
    terminal.show_info(study)
