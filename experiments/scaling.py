"""How do set-up time and memory grow with the grid?"""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from time import perf_counter

import psutil
from common import load, start

import hybrid

CASES = "case118", "case300", "case1354pegase", "case2869pegase", "case9241pegase"
COLUMNS = {
    "Case": "",
    "Buses": ",d",
    "Set-up (s)": ".2f",
    "First solve (s)": ".2f",
    "Memory (MB)": ".0f",
}


def measure(case: str) -> list[str | float]:
    """Time the model and the all-held solve. The memory is what they add to a fresh process."""
    study, process, build = load(case), psutil.Process(), hybrid.Problem  # imports come first
    before, began = process.memory_info().rss, perf_counter()
    problem, built = build(study), perf_counter()
    problem.score([device.initial_level for device in problem.devices])
    added = (process.memory_info().rss - before) / 1e6
    return [case, len(study.network.buses), built - began, perf_counter() - built, added]


def main() -> None:
    run = start(__doc__)
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        rows = list(fresh.map(measure, CASES[:2] if run.quick else CASES))
    run.table("scaling", hybrid.Table(COLUMNS, rows))

    _, buses, set_up, solve, memory = zip(*rows, strict=True)
    with run.figure("scaling", size=(7, 3)) as figure:
        left, right = figure.subplots(1, 2)
        left.loglog(buses, set_up, "o-", label="Set-up")
        left.loglog(buses, solve, "s-", label="First solve")
        right.loglog(buses, memory, "o-", label="Model and first solve")
        for axes, values, label in (left, set_up, "Time (s)"), (right, memory, "Memory (MB)"):
            linear = [values[-1] * count / buses[-1] for count in buses]
            axes.loglog(buses, linear, ":", color="grey", label="Linear growth")
            axes.set(xlabel="Buses", ylabel=label)
            axes.xaxis.set_major_formatter("{x:,.0f}")
            axes.yaxis.set_major_formatter("{x:g}")
            axes.legend()


if __name__ == "__main__":
    main()
