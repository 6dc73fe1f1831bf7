"""How often, and how much sooner, does the genetic algorithm reach Bonmin's best loss?"""

from statistics import median

from common import SAME_LOSS_MW, load, seconds_to, start

import hybrid

CASES = "alencar14 ieee14 alencar30 ieee30 case57 alencar118 ieee118 case118"
COLUMNS = {
    "Case": "",
    "Bonmin's best (MW)": ".4f",
    "Quickest to it": "",
    "Its time (s)": ".1f",
    "GA median (MW)": ".4f",
    "Seeds there": "",
    "GA time to it (s)": ".2f",
    "Times quicker": ".0f",
    "Whole GA run (s)": ".2f",
    "Times shorter": ".1f",
}

run = start(__doc__)
rows = []
for case in ["ieee14"] if run.quick else CASES.split():
    size = {"seeds": 2, "methods": ["ga", "lage"]} if run.quick else {"seeds": 20}
    outcome = hybrid.compare(load(case), time_limit=150, workers=1, **size)
    run.keep(f"versus-bonmin-{case}", outcome)
    if outcome.published and case.endswith("118"):
        run.table("formulations", outcome.table("overview"))
    ga = [one for one in outcome.runs if one.options.method == "ga"]
    bonmin = [one for one in outcome.runs if one.options.method == "bonmin" and one.feasible]
    best = min(one.loss_mw for one in bonmin)
    quickest = min(bonmin, key=lambda one: seconds_to(one, best))
    theirs = seconds_to(quickest, best)
    ours, whole = median(seconds_to(one, best) for one in ga), median(one.seconds for one in ga)
    there = sum(one.loss_mw <= best + SAME_LOSS_MW for one in ga)
    rows.append(
        [
            *(case, best, quickest.options.formulation, theirs),
            *(median(one.loss_mw for one in ga), f"{there} of {len(ga)}"),
            *(ours, theirs / ours, whole, theirs / whole),
        ]
    )
run.table("versus_bonmin", hybrid.Table(COLUMNS, rows))
