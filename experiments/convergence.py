"""How does the loss fall with the NLP solves and with time, over many seeds?"""

import numpy as np
from common import load, start

import hybrid

SECONDS = {"alencar118": None, "case300": None, "case1354pegase": 20}
BONMIN_SECONDS = 60
BLUE, VERMILION = "C0", "C1"


def best_so_far(result: hybrid.Result, axis: str, grid: np.ndarray) -> np.ndarray:
    """Sample a run's best loss along "solves" or "seconds". It is NaN before the first point."""
    reached = [getattr(step, axis) for step in result.history]
    losses = np.array([np.nan, *(step.loss_mw for step in result.history)])
    return losses[np.searchsorted(reached, grid, side="right")]


def draw(axes, runs: list[hybrid.Result], axis: str, grid: np.ndarray) -> None:
    losses = np.array([best_so_far(one, axis, grid) for one in runs])
    spread = losses.min(axis=0), losses.max(axis=0)
    axes.fill_between(grid, *spread, step="post", color=BLUE, alpha=0.25, lw=0, label="GA: range")
    middle = np.median(losses, axis=0)
    axes.step(grid, middle, where="post", color=BLUE, label=f"GA: median of {len(runs)} seeds")


run = start(__doc__)
cases, seeds = ({"ieee14": None}, range(3)) if run.quick else (SECONDS, range(20))
with run.figure("convergence", size=(3.1 * max(len(cases), 2), 5.2)) as figure:
    panels = figure.subplots(2, len(cases), sharey="col", squeeze=False)
    for case, (by_solves, by_time) in zip(cases, panels.T, strict=True):
        study = load(case)
        runs = [hybrid.solve(study, seed=seed, time_limit=cases[case]) for seed in seeds]
        bonmin = hybrid.solve(study, method="bonmin", time_limit=BONMIN_SECONDS)
        draw(by_solves, runs, "solves", np.arange(1, max(one.solves for one in runs) + 2))
        draw(by_time, runs, "seconds", np.geomspace(0.02, max(one.seconds for one in runs), 400))
        if bonmin.feasible:
            for axes in by_solves, by_time:
                axes.axhline(bonmin.loss_mw, color=VERMILION, ls="--", lw=1, label="Bonmin's loss")
            found = bonmin.history[-1].seconds
            by_time.plot(found, bonmin.loss_mw, "s", color=VERMILION, label="Bonmin's time")
        else:
            note = f"Bonmin: no point\nin {bonmin.seconds:.0f} s"
            by_time.text(0.97, 0.9, note, transform=by_time.transAxes, ha="right", va="top")
        by_solves.set(title=case, xlabel="NLP solves", ylabel="Loss (MW)")
        by_solves.xaxis.get_major_locator().set_params(integer=True)
        by_time.set(xlabel="Time (s)", ylabel="Loss (MW)", xscale="log")
        by_time.xaxis.get_major_locator().set_params(subs=(1, 3))
        by_time.xaxis.set_major_formatter("{x:g}")
        by_time.xaxis.set_minor_formatter("")
    figure.legend(*panels[1, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
