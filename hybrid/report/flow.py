"""A power flow on the terminal, and as files."""

from collections.abc import Sequence
from functools import partial

from hybrid.io.result_file import json_text
from hybrid.records.diagnosis import Violation
from hybrid.records.flow import Flow
from hybrid.report import tables
from hybrid.report.console import say, show_table, warn
from hybrid.report.files import Files
from hybrid.report.table import Table

_MOST_ROWS = 10


def violation_table(violations: Sequence[Violation]) -> Table:
    rows = [(one.element, one.limit, one.amount, one.unit) for one in violations]
    return Table({"Element": "", "Limit": "", "By": ".4g", "Unit": ""}, rows)


def flow_files(flow: Flow) -> Files:
    files: Files = {"flow.json": partial(json_text, flow)}
    if flow.loss_mw is not None:
        files |= {
            "violations.csv": lambda: violation_table(flow.violations).csv(),
            "buses.csv": lambda: tables.buses(flow).csv(),
            "generators.csv": lambda: tables.generators(flow).csv(),
            "devices.csv": lambda: tables.devices(flow).csv(),
        }
    return files


def show_flow(flow: Flow, known_warnings: int = 0) -> None:
    """Print the worst of what is broken, and end with the result."""
    for warning in flow.warnings[known_warnings:]:
        warn(warning)
    if flow.loss_mw is None:
        say(flow.message, style="bold red")
        return
    show_table(violation_table(flow.violations[:_MOST_ROWS]))
    if (rest := len(flow.violations) - _MOST_ROWS) > 0:
        say(f"and {rest} more, which --out writes to violations.csv")
    say()
    live = [bus for bus in flow.buses if bus.in_service]
    low, high = (extreme(live, key=lambda bus: bus.vm) for extreme in (min, max))
    say(f"Voltages: {low.vm:.4f} p.u. at bus {low.bus} to {high.vm:.4f} at bus {high.bus}")
    if flow.overloads and not flow.options.branch_limits:
        worst = flow.overloads[0]
        say(
            f"Overloads: {len(flow.overloads)}, the worst {worst.mva:.1f} MVA on "
            f"{worst.from_bus}-{worst.to_bus}, rated {worst.rating_mva:g}. "
            "--branch-limits counts them as broken."
        )
    if flow.present_mw not in (None, flow.loss_mw):
        say(f"Without these settings: {flow.present_mw:.5f} MW")
    say(
        f"Loss {flow.loss_mw:.5f} MW, deviation {flow.deviation:.4f} p.u. {flow.message}",
        style="bold green" if flow.feasible else "bold yellow",
    )
