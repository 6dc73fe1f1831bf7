"""On the literature's two benchmarks, how do the search and Bonmin stand to published figures?"""

import math
import tomllib
from pathlib import Path
from statistics import median

from common import SAME_LOSS_MW, load, start

import hybrid

PUBLISHED = tomllib.loads((Path(__file__).parents[1] / "cases/published.toml").read_text("utf-8"))
DEVIATION_MARGIN = 0.002  # of Bonmin's
BONMIN_SECONDS = 120
COLUMNS = {
    "Case": "",
    "Objective": "",
    "Published": "",
    "Bonmin": "",
    "Its time (s)": ".1f",
    "GA best": "",
    "GA median": "",
    "GA worst": "",
    "Seeds there": "",
    "GA time (s)": ".1f",
    "Relaxed": "",
    "Source": "",
}


def row(
    case: str, objective: str, seeds: list[hybrid.Result], bonmin: hybrid.Result
) -> list[str | float | None]:
    """A seed is there within 0.001 MW of Bonmin's loss, or 0.2 % of its deviation."""
    ours = sorted(one.objective if one.feasible else math.inf for one in seeds)
    theirs = bonmin.objective if bonmin.feasible else math.inf
    target = theirs + SAME_LOSS_MW if objective == "loss" else theirs * (1 + DEVIATION_MARGIN)
    there = f"{sum(one <= target for one in ours)} of {len(ours)}" if bonmin.feasible else None
    unit, spec = ("MW", ".4f") if objective == "loss" else ("p.u.", ".5f")
    papers = [
        p for p in PUBLISHED["literature"] if (p["case"], p["objective"]) == (case, objective)
    ]

    def shown(value: float | None) -> str:
        return "none" if value in (None, math.inf) else format(value, spec)

    return [
        *(case, f"{objective} ({unit})"),
        "; ".join(f"{p['value']}{', continuous' * p.get('continuous', False)}" for p in papers),
        *(shown(theirs), bonmin.seconds, *map(shown, (ours[0], median(ours), ours[-1])), there),
        *(median(one.seconds for one in seeds), shown(seeds[0].relaxed_objective)),
        "; ".join(paper["source"] for paper in papers),
    ]


run = start(__doc__)
problems = [(case, goal) for case in ("orpd30", "orpd118") for goal in ("loss", "deviation")]
rows = []
for case, objective in problems[:1] if run.quick else problems:
    study = load(case).with_rules(objective=objective)
    seeds = [hybrid.solve(study, seed=seed) for seed in range(1 if run.quick else 20)]
    bonmin = hybrid.solve(study, method="bonmin", time_limit=1 if run.quick else BONMIN_SECONDS)
    run.keep(f"literature-{case}-{objective}", [*seeds, bonmin])
    rows.append(row(case, objective, seeds, bonmin))
run.table("literature", hybrid.Table(COLUMNS, rows))
