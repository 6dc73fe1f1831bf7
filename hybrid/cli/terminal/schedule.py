"""A schedule on the terminal."""

from collections.abc import Sequence

from hybrid.cli.terminal.console import say, warn
from hybrid.cli.terminal.pages import show_first
from hybrid.grid import Study
from hybrid.grid.periods import Demand, total_loads
from hybrid.outcome.schedule import Schedule
from hybrid.outcome.views import schedule as view
from hybrid.outcome.views import tables
from hybrid.outcome.views.summary import LEAST_VIOLATING, count

_MOST_MOVES, _MOST_FINDINGS = 40, 10


def show_profile(study: Study, demands: Sequence[Demand]) -> None:
    """Say what was read, so that a misreading shows before any time is spent on it."""
    hours, load_mw = [demand.hours for demand in demands], total_loads(study.network, demands)
    lengths = " to ".join(dict.fromkeys(f"{length:.4g}" for length in (min(hours), max(hours))))
    say(
        f"Profile: {count(len(demands), 'period')} of {lengths} h, {sum(hours):g} h in all, from "
        f"{demands[0].time}. The peak load is {load_mw.max():.6g} MW, at "
        f"{demands[int(load_mw.argmax())].time}."
    )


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
