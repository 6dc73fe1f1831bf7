"""What the command line prints."""

import textwrap
from collections.abc import Sequence

from hybrid.cli.terminal.console import say, show_table, warn
from hybrid.grid import Device, Study, Tap
from hybrid.outcome.records.diagnosis import Diagnosis
from hybrid.outcome.result import Result
from hybrid.outcome.views import actions, limits, outages, summary, tables
from hybrid.outcome.views.summary import count, in_words
from hybrid.outcome.views.table import Cell, Table, split, without_columns
from hybrid.outcome.views.viewable import Page

_WIDTH = 80
_SCREEN_LINES, _LINES_AROUND_A_LIST, _LEAST_ROWS = 30, 4, 3
_MOST_STEPS, _MOST_FINDINGS = 20, 10


def show_study(study: Study) -> None:
    """Print one line on the grid, and what its reader had to assume or leave out."""
    network = study.network
    counts = (
        count(int(network.live_buses.sum()), "bus", "buses"),
        count(int(network.live_branches.sum()), "branch", "branches"),
        count(int(network.live_generators.sum()), "generator"),
        count(len(study.taps), "tap"),
        count(len(study.shunts), "shunt"),
    )
    say(f"{study.name}: {', '.join(counts)}", style="bold")
    if study.devices_assumed and study.devices:
        say("The file describes no devices, so these are assumed. `hybrid info` lists them.")
    for warning in study.warnings:
        warn(warning)


def show_info(study: Study) -> None:
    buses, live = study.network.buses, study.network.live_buses
    show_study(study)
    say(f"Load: {buses.load_mw[live].sum():.1f} MW and {buses.load_mvar[live].sum():.1f} MVAr")
    say(f"Slack bus: {', '.join(map(str, buses.number[buses.is_slack]))}")
    _show_rules(study)
    source = "assumed" if study.devices_assumed else "as read"
    rows = [
        *(_device_row(study, d, source + ", must move" * (not d.can_hold)) for d in study.devices),
        *(_device_row(study, device, "locked") for device in study.locked),
    ]
    columns = {"Device": "", "Bus": "d", "Initial": ".5g", "Lowest": ".5g", "Highest": ".5g"}
    show_table(Table(columns | {"Values": "d", "Source": ""}, rows))
    holds = [(f"bus {buses.number[hold.bus]}", hold.vm, hold.mvar) for hold in study.holds]
    show_table(Table({"Held generators": "", "Voltage": ".4f", "MVAr": "z.1f"}, holds))
    _show_parallel_taps(study)


def show_result(result: Result, known_warnings: int = 0) -> None:
    """Print what to do, and end with the result."""
    for warning in result.warnings[known_warnings:]:
        warn(warning)
    proof = [result.bound.message] if result.bound and result.bound.message else []
    if not result.feasible:
        say(summary.headline(result), style="bold red")
        if result.diagnosis:
            _show_diagnosis(result.diagnosis)
        for sentence in (*proof, *result.advice):
            say(sentence)
        return
    cautions = *outages.sentences(result), *limits.sentences(result)
    remarks = *result.advice, summary.ending(result), *proof
    yardsticks = list(summary.yardsticks(result))
    _show_lists(result, _SCREEN_LINES - len(cautions) - len(remarks) - len(yardsticks) - 2)
    say()
    for sentence in cautions:
        say(sentence, style="yellow")
    for sentence in remarks:
        say(sentence)
    say(summary.headline(result), style="bold yellow" if result.secure is False else "bold green")
    for name, figure in yardsticks:
        say(f"  {name:23}{figure}")


def show_verdict(study: Study, result: Result, faults: int) -> None:
    if faults:
        say(f"The result fails verification, with {count(faults, 'fault')}.", style="bold red")
    else:
        security = f", {outages.verdict(result)}" if result.outages else ""
        style = "bold yellow" if result.secure is False else "bold green"
        say(
            f"Verified: {result.loss_mw:.4f} MW with {summary.effort(result)}{security}.",
            style=style,
        )
    _show_rules(study)
    if study.load_factor != 1:
        say(f"The load is {study.load_factor:g} times the case's own.")
    if study.edits:
        say(f"The case is edited: {'; '.join(map(str, study.edits))}.")
    if result.widened:
        say(f"That is with {count(len(result.widened), 'limit')} widened, as the result lists.")


def show_page(page: Page) -> None:
    """Print paragraphs and tables within 80 columns."""
    after_table = True
    for part in page:
        if isinstance(part, Table):
            for table in split(part, _WIDTH):
                show_table(table)
        else:
            for line in [""] * after_table + textwrap.wrap(part, _WIDTH):
                say(line)
        after_table = isinstance(part, Table)


def show_first(table: Table, most: int, file: str) -> None:
    """Print the first rows of a table, and say which file has them all."""
    rest = len(table.rows) - most
    show_table(Table(table.columns, table.rows[:most]) if rest > 1 else table)
    if rest > 1:
        say(f"and {rest} more, which --out writes to {file}")


def _show_lists(result: Result, room: int) -> None:
    """Share so many lines among the lists. Steps that are taken in order come first."""
    lists = {"outages.csv": outages.left(result), "widened.csv": tables.widened(result)}
    if len(result.overloads) > 1:  # a sentence names the worst
        lists["overloads.csv"] = limits.overloads(result)
    if result.steps:
        steps = without_columns(actions.shown(result), "Unit")
        if all(step.within_limits for step in result.steps):
            steps = without_columns(steps, "Limits")
        show_first(steps, _MOST_STEPS, "actions.csv")
        room -= len(result.steps) + _LINES_AROUND_A_LIST
    else:
        changes = {
            "devices.csv": actions.moves(result),
            "generators.csv": actions.set_points(result),
        }
        lists = changes | lists
    lists = {file: table for file, table in lists.items() if table.rows}
    room -= _LINES_AROUND_A_LIST * len(lists)
    for later, (file, table) in zip(reversed(range(len(lists))), lists.items(), strict=True):
        is_whole = len(table.rows) <= room - _LEAST_ROWS * later
        most = len(table.rows) if is_whole else max(room // (later + 1), _LEAST_ROWS)
        show_first(table, most, file)
        room -= most


def _device_row(study: Study, device: Device, source: str) -> list[Cell]:
    return [
        study.label(device) + ("" if isinstance(device, Tap) else " (MVAr)"),
        int(study.network.buses.number[device.controlled_bus]),
        *(device.initial, device.values[0], device.values[-1], len(device.values), source),
    ]


def _show_parallel_taps(study: Study) -> None:
    if not study.parallel_taps:
        return
    say()
    how = "kept in step" if study.rules.tie_parallel else "which --tie-parallel keeps in step"
    say(f"Parallel transformers, {how}:", style="bold")
    for tie in study.parallel_taps:
        labels = ", ".join(study.label(study.taps[place]) for place in tie.taps)
        say(f"  {labels}" + ", beside a fixed transformer" * (len(tie.taps) == 1))


def _show_rules(study: Study) -> None:
    buses, live = study.network.buses, study.network.live_buses
    low, high = _span(buses.vmin[live].tolist()), _span(buses.vmax[live].tolist())
    say(f"Voltage limits: {low} to {high} p.u.")
    say(f"Rules: {in_words(study.rules)}")


def _show_diagnosis(diagnosis: Diagnosis) -> None:
    if diagnosis.violations:
        say(summary.LEAST_VIOLATING)
        show_first(tables.violations(diagnosis.violations), _MOST_FINDINGS, "result.json")
        say()
    say(summary.explained(diagnosis))


def _span(values: Sequence[float]) -> str:
    low, high = min(values), max(values)
    return f"{low:g}" if low == high else f"({low:g} to {high:g})"
