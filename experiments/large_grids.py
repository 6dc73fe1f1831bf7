"""How far below the all-held loss does the search get on large grids, and how soon?"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil
from common import load, seconds_to, start

import hybrid

SECONDS = {
    "case300": 30,
    "case1354pegase": 120,
    "case_ACTIVSg2000": 120,
    "case2383wp": 120,
    "case2869pegase": 300,
    "case9241pegase": 180,
    "case_ACTIVSg25k": 600,
}
MARKS_MW = {"case1354pegase": 1537, "case2869pegase": 2550, "case9241pegase": 7353}
COLUMNS = {
    "Case": "",
    "Devices": ",d",
    "Limit (s)": "d",
    "Held (MW)": ".3f",
    "Found (MW)": ".4f",
    "Relaxed (MW)": ".3f",
    "Moves": "d",
    "Time (s)": ".0f",
    "Mark (MW)": ",d",
    "Time to it (s)": ".1f",
    "Memory (GB)": ".1f",
}


@contextmanager
def memory_samples() -> Iterator[list[int]]:
    """Sample the resident bytes of this process and its workers together."""
    samples, done, process = [], threading.Event(), psutil.Process()

    def watch() -> None:
        while not samples or not done.wait(0.5):
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                samples.append(sum(member.memory_info().rss for member in family))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield samples
    finally:
        done.set()
        watcher.join()


run = start(__doc__)
rows = []
for case, seconds in ({"case57": 3} if run.quick else SECONDS).items():
    study = load(case)
    with memory_samples() as samples:
        result = hybrid.solve(study, time_limit=seconds, workers=2)
    run.keep(f"large-{case}", result)
    losses = result.held_mw, result.loss_mw, result.relaxed_mw
    mark = MARKS_MW.get(case)
    costs = (
        result.moves,
        result.seconds,
        mark,
        mark and seconds_to(result, mark),
        max(samples) / 1e9,
    )
    rows.append([case, len(study.devices), seconds, *losses, *costs])
    run.table("large_grids", hybrid.Table(COLUMNS, rows))
