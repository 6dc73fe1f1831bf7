"""What does it buy to let a device act near its limit, and not only on it?"""

from common import load, start

import hybrid

SECONDS = {"case300": 30, "case1354pegase": 60, "case_ACTIVSg2000": 60}
COLUMNS = {
    "Case": "",
    "Band (p.u.)": "g",
    "Limit (s)": "d",
    "Loss (MW)": ".3f",
    "Saved over holding (MW)": ".3f",
    "Moves": "d",
}

run = start(__doc__)
rows = []
for case, seconds in ({"ieee30": 1} if run.quick else SECONDS).items():
    study = load(case)
    for band in (0, 0.005, 0.01):
        result = hybrid.solve(study, band=band, time_limit=seconds)
        run.keep(f"band-{band}-{case}", result)
        saved = result.held_mw - result.loss_mw
        rows.append([case, band, seconds, result.loss_mw, saved, result.moves])
run.table("band", hybrid.Table(COLUMNS, rows))
