"""What do evolution and its guidance add, when every search gets the same time?"""

import math
from statistics import median

from common import MARKERS, SAME_LOSS_MW, load, start

import hybrid

SECONDS_AND_SEEDS = {
    "case57": (1, 20),
    "alencar118": (2, 20),
    "case300": (3, 20),
    "case1354pegase": (15, 3),
}
VARIANTS = {
    "random": "Random search",
    "blind": "Plain GA",
    "first-population": "First population",
    "hybrid": "Full hybrid",
}
COLUMNS = {
    "Case": "",
    "Limit (s)": "g",
    "Search": "",
    "Median (MW)": ".4f",
    "Worst (MW)": ".4f",
    "Seeds at the best": "",
}


def losses_of(study: hybrid.Study, variant: str, seconds: float, seeds: int) -> list[float]:
    """Return each seed's loss, which is infinite where it found no point."""
    options = {"variant": variant, "time_limit": seconds, "workers": 1}
    return [hybrid.solve(study, seed=seed, **options).loss_mw or math.inf for seed in range(seeds)]


def draw(axes, losses: dict[str, list[float]]) -> None:
    for place, values in enumerate(losses.values()):
        found = list(filter(math.isfinite, values))
        axes.plot(found, [place] * len(found), MARKERS[place], fillstyle="none")
        if not found:
            beside = axes.get_yaxis_transform()
            axes.text(0.97, place, "none found", transform=beside, ha="right", va="center")
    axes.set(xlabel="Loss (MW)", ylim=(len(losses) - 0.5, -0.5))
    axes.set_yticks(range(len(losses)), losses)


run = start(__doc__)
budgets = {"ieee14": (0.2, 1)} if run.quick else SECONDS_AND_SEEDS
rows = []
with run.figure("ablation", size=(1.2 + 2.1 * len(budgets), 2.6)) as figure:
    panels = figure.subplots(1, len(budgets), sharey=True, squeeze=False)[0]
    for axes, (case, (seconds, seeds)) in zip(panels, budgets.items(), strict=True):
        study = load(case)
        losses = {name: losses_of(study, key, seconds, seeds) for key, name in VARIANTS.items()}
        draw(axes, losses)
        axes.set_title(f"{case}, {seconds:g} s")
        best = min(map(min, losses.values()))
        for name, values in losses.items():
            shown = [one if one < math.inf else "no point" for one in (median(values), max(values))]
            there = sum(one <= best + SAME_LOSS_MW for one in values)
            rows.append([case, seconds, name, *shown, f"{there} of {seeds}"])
run.table("ablation", hybrid.Table(COLUMNS, rows))
