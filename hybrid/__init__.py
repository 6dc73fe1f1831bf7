"""Reactive power dispatch with discrete taps and shunts.

>>> import hybrid
>>> result = hybrid.solve(hybrid.load("ieee14"), seed=1)
>>> round(result.loss_mw, 3)
13.671

The names in `__all__` are the public interface. The submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hybrid.errors import InputError
    from hybrid.grid import Study
    from hybrid.io.flow_file import read_flow
    from hybrid.io.load import load
    from hybrid.io.matpower.writer import write_matpower
    from hybrid.io.pandapower.writer import write_pandapower
    from hybrid.io.result_file import read_result
    from hybrid.io.saving.save import save
    from hybrid.io.study.writer import write_study
    from hybrid.io.write_case import write_case
    from hybrid.outcome.comparison import Comparison
    from hybrid.outcome.flow import Flow
    from hybrid.outcome.result import Result
    from hybrid.outcome.schedule import Schedule
    from hybrid.outcome.tradeoff import Tradeoff
    from hybrid.outcome.views.table import Table
    from hybrid.run.build_model import build_model
    from hybrid.run.check import check
    from hybrid.run.compare import compare
    from hybrid.run.flow import flow
    from hybrid.run.schedule import schedule
    from hybrid.run.solve import solve
    from hybrid.run.tradeoff import tradeoff
    from hybrid.search.genetic.parameters import Genetic
    from hybrid.search.problem.problem import Problem

__all__ = [
    "Comparison",
    "Flow",
    "Genetic",
    "InputError",
    "Problem",
    "Result",
    "Schedule",
    "Study",
    "Table",
    "Tradeoff",
    "build_model",
    "check",
    "compare",
    "flow",
    "load",
    "read_flow",
    "read_result",
    "save",
    "schedule",
    "solve",
    "tradeoff",
    "write_case",
    "write_matpower",
    "write_pandapower",
    "write_study",
]

# Imported on first use, so that `hybrid --help` does not wait for the solvers.
_HOMES = {
    "Comparison": "outcome.comparison",
    "Flow": "outcome.flow",
    "Genetic": "search.genetic.parameters",
    "InputError": "errors",
    "Problem": "search.problem.problem",
    "Result": "outcome.result",
    "Schedule": "outcome.schedule",
    "Study": "grid",
    "Table": "outcome.views.table",
    "Tradeoff": "outcome.tradeoff",
    "build_model": "run.build_model",
    "check": "run.check",
    "compare": "run.compare",
    "flow": "run.flow",
    "load": "io.load",
    "read_flow": "io.flow_file",
    "read_result": "io.result_file",
    "save": "io.saving.save",
    "schedule": "run.schedule",
    "solve": "run.solve",
    "tradeoff": "run.tradeoff",
    "write_case": "io.write_case",
    "write_matpower": "io.matpower.writer",
    "write_pandapower": "io.pandapower.writer",
    "write_study": "io.study.writer",
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'hybrid' has no attribute {name!r}")
        return getattr(import_module(f"hybrid.{_HOMES[name]}"), name)
