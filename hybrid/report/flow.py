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
            "violations.csv": lambda: tables.violations(flow.violations).csv(),
            "buses.csv": lambda: tables.buses(flow).csv(),
            "generators.csv": lambda: tables.generators(flow).csv(),
            "devices.csv": lambda: tables.devices(flow).csv(),
        }
    return files
