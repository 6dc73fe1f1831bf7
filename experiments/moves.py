"""Does one trade-off run match a sweep of Bonmin over the budgets of moves, and how much sooner?"""

from common import load, start

import hybrid

COLUMNS = {"Moves, at most": "", "Front (MW)": ".4f", "Bonmin (MW)": ".4f", "Bonmin (s)": ".1f"}

run = start(__doc__)
case, budgets = ("ieee14", range(1, 2)) if run.quick else ("ieee118", range(9))
study = load(case)
fronts = hybrid.tradeoff(study)
run.keep(f"moves-{case}", fronts)
sweep = [hybrid.solve(study, method="bonmin", max_moves=k, time_limit=60) for k in budgets]

rows = []
for budget, theirs in zip(budgets, sweep, strict=True):
    ours = min(point.loss_mw for point in fronts.with_rule if point.moves <= budget)
    rows.append([budget, ours, theirs.loss_mw, theirs.seconds])
total = sum(one.seconds for one in sweep)
rows.append(["total time", f"{fronts.seconds:.1f} s, both fronts", None, total])
run.table("moves", hybrid.Table(COLUMNS, rows))

with run.figure("moves", size=(5.5, 3.4)) as figure:
    axes = figure.add_subplot(title=case, xlabel="Moves", ylabel="Loss (MW)")
    lines = ("With the rule", fronts.with_rule, "o-"), ("Without", fronts.without_rule, ".--")
    for label, front, style in lines:
        axes.plot([one.moves for one in front], [one.loss_mw for one in front], style, label=label)
    losses = [one.loss_mw for one in sweep]
    axes.plot(budgets, losses, "s", fillstyle="none", markersize=9, label="Bonmin, with the rule")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.legend()
