"""Without the rule, how much of relax-and-round's distance to the relaxation is won back?"""

from common import load, start

import hybrid

SECONDS = {"case300": 30, "case1354pegase": 60, "case_ACTIVSg2000": 60}
SECONDS |= {"case6468rte": 120, "case_ACTIVSg10k": 120}
COLUMNS = {
    "Case": "",
    "Limit (s)": "d",
    "Rounded (MW)": ".3f",
    "GA (MW)": ".3f",
    "Relaxed (MW)": ".3f",
    "Won back (%)": ".0f",
}

run = start(__doc__)
rows = []
for case, seconds in ({"case57": 3} if run.quick else SECONDS).items():
    study = load(case)
    rounded = hybrid.solve(study, method="round", rule=False)
    found = hybrid.solve(study, rule=False, time_limit=seconds)
    run.keep(f"no-rule-{case}", found)
    won_back = (rounded.loss_mw - found.loss_mw) / (rounded.loss_mw - rounded.relaxed_mw)
    rows.append([case, seconds, rounded.loss_mw, found.loss_mw, rounded.relaxed_mw, 100 * won_back])
run.table("without_rule", hybrid.Table(COLUMNS, rows))
