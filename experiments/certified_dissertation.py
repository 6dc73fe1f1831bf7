"""How far from the optimum is each loss that Alencar (2019) prints?"""

import tomllib
from pathlib import Path

from common import load, start

import hybrid

PUBLISHED = tomllib.loads((Path(__file__).parents[1] / "cases/published.toml").read_text("utf-8"))
GAPS = {"alencar14": 0.01, "alencar30": 0.01, "alencar118": 0.03}  # percent
COLUMNS = {
    "Case": "",
    "Model": "",
    "Printed (MW)": ".4f",
    "Best verified (MW)": ".4f",
    "Bound (MW)": ".4f",
    "Above the optimum by at least (%)": ".3f",
    "At most (%)": ".3f",
}

run = start(__doc__)
rows = []
for case in ["alencar14"] if run.quick else GAPS:
    results = {rule: hybrid.solve(load(case), rule=rule, gap=GAPS[case]) for rule in (True, False)}
    for model, row in PUBLISHED[case].items():
        result, printed = results[model != "no-rule"], row["loss_mw"]
        least = 100 * max(1 - result.loss_mw / printed, 0)
        most = result.bound.gap_percent(printed)
        rows.append([case, model, printed, result.loss_mw, result.bound.loss_mw, least, most])
run.table("certified_dissertation", hybrid.Table(COLUMNS, rows))
