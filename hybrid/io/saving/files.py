"""The files that an outcome is saved as."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

from hybrid.io.result_file import json_text
from hybrid.outcome.comparison import Comparison
from hybrid.outcome.flow import Flow
from hybrid.outcome.result import Result
from hybrid.outcome.schedule import Schedule
from hybrid.outcome.tradeoff import Tradeoff
from hybrid.outcome.views.fronts import figure_of, is_count
from hybrid.outcome.views.samples import method_name, run_name
from hybrid.outcome.views.table import Table
from hybrid.outcome.views.viewable import Viewable

# Each name, relative to the folder, with what makes its content. What matters most comes first.
# No two kinds of outcome share a name, so that several commands can write into one folder.
# Only the report, which `save` adds, is that of the last command.
Files: TypeAlias = dict[str, Callable[[], str | bytes]]


def table_files(stem: str, table: Table) -> Files:
    return {f"{stem}.csv": table.csv, f"{stem}.md": table.markdown, f"{stem}.tex": table.latex}


def csv_files(outcome: Viewable, *names: str, prefix: str = "") -> Files:
    """Give each of these tables a file of its name."""
    return {f"{prefix}{name}.csv": partial(_text, outcome, name, Table.csv) for name in names}


def plot_files(outcome: Viewable, *names: str, prefix: str = "") -> Files:
    """Give each of these plots a file of its name."""
    return {f"{prefix}{name}.png": partial(_png, outcome, name) for name in names}


def result_files(result: Result) -> Files:
    files = _json_files({"result": result})
    if result.feasible:
        lists = [name for name in ("overloads", "outages", "widened") if getattr(result, name)]
        files |= csv_files(
            result, "buses", "generators", "devices", *["actions"] * bool(result.steps), *lists
        )
        files |= plot_files(result, "convergence", "voltages")
    return files


def list_files(results: Sequence[Result]) -> Files:
    """Number the results from 1, and give each a row of a table."""
    columns = {"run": "d", "case": "", "method": "", "seed": "d", "status": ""}
    columns |= {"loss_mw": ".6f", "objective": ".6f", "moves": "d", "seconds": ".3f"}
    rows = [
        [
            *(number, run.case, method_name(run), run.options.seed, run.status),
            *(run.loss_mw, run.objective, run.moves, run.seconds),
        ]
        for number, run in enumerate(results, 1)
    ]
    runs = {f"runs/{number}": run for number, run in enumerate(results, 1)}
    return _json_files(runs) | {"results.csv": Table(columns, rows).csv}


def comparison_files(outcome: Comparison) -> Files:
    forms = {"csv": Table.csv, "md": Table.markdown, "tex": Table.latex}
    tables = {"comparison": "overview", "statistics": "statistics", "rank-tests": "tests"}
    plots = {"comparison": "time", "comparison-solves": "solves", "comparison-box": "box"}
    return (
        _json_files({f"runs/{run_name(run)}": run for run in outcome.runs})
        | {
            f"{stem}.{suffix}": partial(_text, outcome, name, form)
            for stem, name in tables.items()
            for suffix, form in forms.items()
        }
        | csv_files(outcome, "runs")
        | {f"{stem}.png": partial(_png, outcome, name) for stem, name in plots.items()}
    )


def tradeoff_files(outcome: Tradeoff) -> Files:
    """A point is named by its count of moves, or else by its place along the front."""
    against = outcome.against
    points = {
        f"points/{name}-{figure_of(point, against) if is_count(against) else place}": point
        for name, front in (("rule", outcome.with_rule), ("no-rule", outcome.without_rule))
        for place, point in enumerate(front, 1)
    }
    return (
        _json_files(points)
        | table_files("tradeoff", outcome.table())
        | {"tradeoff.png": partial(_png, outcome, "fronts")}
    )


def flow_files(flow: Flow) -> Files:
    files: Files = {"flow.json": partial(json_text, flow)}
    if flow.buses:
        tables = "violations", "buses", "generators", "devices", "overloads"
        files |= csv_files(flow, *tables, *["outages"] * bool(flow.outages), prefix="flow-")
        files |= plot_files(flow, "voltages", prefix="flow-")
    return files


def schedule_files(schedule: Schedule) -> Files:
    files: Files = {"schedule.json": partial(json_text, schedule)}
    if schedule.feasible:
        overloads = ["overloads"] * any(period.overloads for period in schedule.periods)
        tables = "moves", "periods", "devices", "generators", "buses", *overloads
        files |= csv_files(schedule, *tables, prefix="schedule-")
        files |= plot_files(schedule, "schedule")
    return files


def _json_files(results: dict[str, Result]) -> Files:
    return {f"{stem}.json": partial(json_text, result) for stem, result in results.items()}


def _text(outcome: Viewable, table: str, form: Callable[[Table], str]) -> str:
    return form(outcome.table(table))


def _png(outcome: Viewable, plot: str) -> bytes:
    from hybrid.outcome.views.figure import png

    return png(outcome.plot(plot))
