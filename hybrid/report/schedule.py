"""A schedule on the terminal, and as files."""

from functools import partial

from hybrid.io.result_file import json_text
from hybrid.report.console import say, warn
from hybrid.report.files import Files, csv_files, plot_files
from hybrid.report.terminal import show_first
from hybrid.result import Schedule
from hybrid.views import schedule as view
from hybrid.views import tables
from hybrid.views.summary import LEAST_VIOLATING, count

_MOST_MOVES, _MOST_FINDINGS = 40, 10


def schedule_files(schedule: Schedule) -> Files:
    files: Files = {"schedule.json": partial(json_text, schedule)}
    if schedule.feasible:
        overloads = ["overloads"] * any(period.overloads for period in schedule.periods)
        tables = "moves", "periods", "devices", "generators", "buses", *overloads
        files |= csv_files(schedule, *tables, prefix="schedule-")
        files |= plot_files(schedule, "schedule")
    return files


def show_schedule(schedule: Schedule, known_warnings: int = 0) -> None:
    """Print when to switch what, and end with the result."""
    for warning in schedule.warnings[known_warnings:]:
        warn(warning)
    if not schedule.feasible:
        say(view.headline(schedule), style="bold red")
        if (diagnosis := schedule.diagnosis) and diagnosis.violations:
            say(LEAST_VIOLATING)
            show_first(tables.violations(diagnosis.violations), _MOST_FINDINGS, "schedule.json")
            say()
        if diagnosis:
            say(diagnosis.explanation)
        return
    show_first(view.moves(schedule), _MOST_MOVES, "schedule-moves.csv")
    say()
    say("The set-points change with the load: --out writes them to schedule-generators.csv.")
    for sentence in view.overloaded(schedule):
        say(sentence, style="yellow")
    say(view.ending(schedule))
    say(view.headline(schedule), style="bold green")
    for name, figure in view.yardsticks(schedule):
        say(f"  {name:20}{figure}")


def show_verdict(schedule: Schedule, faults: int) -> None:
    if faults:
        say(f"The schedule fails verification, with {count(faults, 'fault')}.", style="bold red")
    else:
        say(f"Verified: {view.figures(schedule)}.".replace("Energy", "energy"), style="bold green")
    say(view.rules(schedule))
