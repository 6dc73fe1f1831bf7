"""How small a gap is proven, and how soon? Each row stops at its aim or at its limit."""

import csv

from common import load, start

import hybrid

# The gap to aim for in percent, or None for the default effort, and the limit in seconds.
AIMS = {
    "ieee14": (0.01, 30),
    "alencar14": (0.01, 30),
    "ieee30": (0.01, 30),
    "alencar30": (0.01, 30),
    "orpd30": (0.01, 30),
    "case57": (0.05, 120),
    "ieee118": (0.03, 600),
    "alencar118": (0.03, 600),
    "orpd118": (0.03, 600),
    "case300": (0.1, 600),
    "case1354pegase": (2.5, 600),
    "case_ACTIVSg2000": (None, 30),
    "case2383wp": (None, 20),
    "case2869pegase": (2.5, 900),
}
COLUMNS = {
    "Case": "",
    "Aim (%)": "g",
    "Limit (s)": ".0f",
    "Loss (MW)": ".4f",
    "Bound (MW)": ".4f",
    "Gap (%)": ".3f",
    "Relaxation": "",
    "Solves": ".0f",
    "Time (s)": ".1f",
    "Ending": "",
}


def measured(case: str) -> list[object]:
    aim, limit = AIMS[case]
    result = hybrid.solve(load(case), bound=True, gap=aim, time_limit=limit)
    loss, bound = result.loss_mw, result.bound
    if bound is None or loss is None:
        return [case, aim, limit, loss, None, None, None, None, result.seconds, result.status]
    proven = bound.loss_mw, bound.gap_percent(loss), bound.relaxation, bound.nodes
    return [case, aim, limit, loss, *proven, result.seconds, bound.ending]


def earlier_rows() -> dict[str, list[object]]:
    path = run.tables / "certified_gap.csv"
    lines = path.read_text("utf-8").splitlines() if path.exists() else []
    return {
        row["Case"]: [
            float(row[name]) if spec and row.get(name) else row.get(name) or None
            for name, spec in COLUMNS.items()
        ]
        for row in csv.DictReader(lines)
    }


run = start(
    __doc__,
    lambda parser: parser.add_argument(
        "--only", nargs="+", choices=AIMS, metavar="CASE", help="keep the other rows as they are"
    ),
)
rows = earlier_rows() if run.options.only else {}
for case in run.options.only or (["ieee14"] if run.quick else AIMS):
    rows[case] = measured(case)
run.table("certified_gap", hybrid.Table(COLUMNS, [rows[case] for case in AIMS if case in rows]))
