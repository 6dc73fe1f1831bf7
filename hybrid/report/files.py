"""The files that an outcome is saved as."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

from hybrid.io.result_file import json_text
from hybrid.report import tables
from hybrid.report.table import Table
from hybrid.result import Comparison, Result, Tradeoff

# Each name, relative to the folder, with what makes its content. What matters most comes first.
Files: TypeAlias = dict[str, Callable[[], str | bytes]]


def table_files(stem: str, table: Table) -> Files:
    return {f"{stem}.csv": table.csv, f"{stem}.md": table.markdown, f"{stem}.tex": table.latex}


def result_files(result: Result) -> Files:
    files: Files = {"result.json": partial(json_text, result)}
    if result.feasible:
        files |= {
            "buses.csv": lambda: tables.buses(result).csv(),
            "generators.csv": lambda: tables.generators(result).csv(),
            "devices.csv": lambda: tables.devices(result).csv(),
            "convergence.png": partial(_drawn, "convergence", result),
            "voltages.png": partial(_drawn, "voltage_profile", result),
        }
    return files


def list_files(results: Sequence[Result]) -> Files:
    """Number the results from 1, and give each a row of a table."""
    columns = {"run": "d", "case": "", "method": "", "seed": "d", "status": ""}
    columns |= {"loss_mw": ".6f", "objective": ".6f", "moves": "d", "seconds": ".3f"}
    rows = [
        [
            *(number, run.case, tables.method_name(run), run.options.seed, run.status),
            *(run.loss_mw, run.objective, run.moves, run.seconds),
        ]
        for number, run in enumerate(results, 1)
    ]
    runs = {f"runs/{number}": run for number, run in enumerate(results, 1)}
    return _json_files(runs) | {"results.csv": Table(columns, rows).csv}


def comparison_files(outcome: Comparison) -> Files:
    return (
        _json_files({f"runs/{tables.run_name(run)}": run for run in outcome.runs})
        | table_files("comparison", tables.comparison(outcome))
        | {"comparison.png": partial(_drawn, "race", outcome)}
    )


def tradeoff_files(outcome: Tradeoff) -> Files:
    return (
        _json_files({f"points/rule-{point.moves}": point for point in outcome.with_rule})
        | _json_files({f"points/no-rule-{point.moves}": point for point in outcome.without_rule})
        | table_files("tradeoff", tables.fronts(outcome))
        | {"tradeoff.png": partial(_drawn, "fronts", outcome)}
    )


def _json_files(results: dict[str, Result]) -> Files:
    return {f"{stem}.json": partial(json_text, result) for stem, result in results.items()}


def _drawn(plot: str, outcome: object) -> bytes:
    from hybrid.report import plots

    with TemporaryDirectory() as folder:
        getattr(plots, plot)(outcome, path := Path(folder, "plot.png"))
        return path.read_bytes()
