"""A power flow on the terminal, and as files."""

from functools import partial

from hybrid.io.result_file import json_text
from hybrid.report.console import say, warn
from hybrid.report.files import Files, csv_files, plot_files
from hybrid.report.terminal import show_first, show_page
from hybrid.result import Flow
from hybrid.views.flow import figures, headline

_MOST_VIOLATIONS = 10


def flow_files(flow: Flow) -> Files:
    files: Files = {"flow.json": partial(json_text, flow)}
    if flow.buses:
        tables = "violations", "buses", "generators", "devices", "overloads"
        files |= csv_files(flow, *tables, prefix="flow-")
        files |= plot_files(flow, "voltages", prefix="flow-")
    return files


def show_flow(flow: Flow, known_warnings: int = 0) -> None:
    """Print the worst of what is broken, and end with the result."""
    for warning in flow.warnings[known_warnings:]:
        warn(warning)
    if not flow.buses:
        show_page([headline(flow)])
        return
    show_first(flow.table("violations"), _MOST_VIOLATIONS, "flow-violations.csv")
    say()
    for name, figure in figures(flow):
        say(f"  {name:17}{figure}")
    say(headline(flow), style="bold green" if flow.feasible else "bold yellow")
