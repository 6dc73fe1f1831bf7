"""Do the results of Alencar (2019) reproduce, and why does its big-M model lose 124.98 MW?"""

import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import SimpleNamespace

from common import GREY, MARKERS, Run, load, start

import hybrid

CASES = ("alencar14", "alencar30", "alencar118")
PRINTED_MODELS = ("big-m", "inequalities", "lage", "no-rule")
OTHER_MODELS = ("benson", "fischer-burmeister")
TIME_LIMIT = 60.0  # seconds for each run of Bonmin
PRINTED_M = (0.15, 0.40)  # for taps and for shunts, in p.u.
AT_LIMIT = 5e-4  # p.u.; the printed voltages have three decimals

PUBLISHED = tomllib.loads((Path(__file__).parents[1] / "cases/published.toml").read_text("utf-8"))

Cell = str | float | None
Results = dict[str, hybrid.Result]  # by model
Solved = dict[hybrid.Study, Results]
Rows = Iterator[list[Cell]]


def main() -> None:
    run = start(__doc__)
    cases = CASES[:1] if run.quick else CASES
    models = PRINTED_MODELS if run.quick else PRINTED_MODELS + OTHER_MODELS
    solved = {study: {name: solve(study, name) for name in models} for study in map(load, cases)}

    losses = {"Case": "", "Model": "", "Printed (MW)": ".5f", "Ours (MW)": ".5f"}
    losses |= {"Printed (s)": ".1f", "Ours (s)": ".1f", "Moves": "d", "Outcome": ""}
    run.table("dissertation_losses", hybrid.Table(losses, list(loss_rows(solved))))
    pairs = {f"{name}: printed / ours": "" for name in PRINTED_MODELS}
    settings = {"Case": "", "Device": "", "Initial": "g"} | pairs
    run.table("dissertation_settings", hybrid.Table(settings, list(setting_rows(solved))))
    voltages = {"Case": "", "Controlled bus": "d"} | pairs
    run.table("dissertation_voltages", hybrid.Table(voltages, list(voltage_rows(solved))))
    draw_voltages(run, solved)

    big_m = {"Case": "", "Big-M model": "", "Loss (MW)": ".3f", "Devices at a limit": "d"}
    big_m |= {"Of them, at the printed one": "d", "Outcome": ""}
    rows = [row for study in solved for row in big_m_rows(study)]
    run.table("dissertation_big_m", hybrid.Table(big_m, rows))


def published(case: str) -> dict[str, SimpleNamespace]:
    """Return the printed results, by model."""
    return {name: SimpleNamespace(**row) for name, row in PUBLISHED[case].items()}


def solve(study: hybrid.Study, name: str) -> hybrid.Result:
    if name == "no-rule":
        return hybrid.solve(study, method="bonmin", rule=False, time_limit=TIME_LIMIT)
    return hybrid.solve(study, method="bonmin", formulation=name, time_limit=TIME_LIMIT)


def outcome(result: hybrid.Result) -> str:
    if result.feasible and result.seconds >= TIME_LIMIT:
        return "feasible, at the time limit"
    return result.status


def loss_rows(solved: Solved) -> Rows:
    for study, results in solved.items():
        for name, ours in results.items():
            printed = published(study.name).get(name)
            loss_mw, seconds = (printed.loss_mw, printed.seconds) if printed else (None, None)
            figures = [loss_mw, ours.loss_mw, seconds, ours.seconds, ours.moves]
            yield [study.name, name, *figures, outcome(ours)]


def setting_rows(solved: Solved) -> Rows:
    for study, results in solved.items():
        printed = published(study.name)
        columns = [
            side_by_side(printed_settings(printed[name]), settings_of(results[name]), "g")
            for name in PRINTED_MODELS
        ]
        for device, *cells in zip(study.devices, *columns, strict=True):
            yield [study.name, study.label(device), device.initial, *cells]


def voltage_rows(solved: Solved) -> Rows:
    for study, results in solved.items():
        printed = published(study.name)
        columns = [
            side_by_side(printed[name].vm, voltages_of(results[name]), ".3f")
            for name in PRINTED_MODELS
        ]
        for row in controlled_rows(study):
            yield [study.name, int(study.network.buses.number[row]), *(c[row] for c in columns)]


def side_by_side(printed: Sequence[float], ours: Sequence[float], spec: str) -> list[str]:
    texts = [format(value, spec) for value in ours] or ["none"] * len(printed)
    return [f"{value:{spec}} / {text}" for value, text in zip(printed, texts, strict=True)]


def printed_settings(printed: SimpleNamespace) -> list[float]:
    return printed.taps + printed.shunts_mvar


def settings_of(result: hybrid.Result) -> list[float]:
    return [tap.value for tap in result.taps] + [shunt.mvar for shunt in result.shunts]


def voltages_of(result: hybrid.Result) -> list[float]:
    return [bus.vm for bus in result.buses]


def controlled_rows(study: hybrid.Study) -> list[int]:
    return sorted({device.controlled_bus for device in study.devices})


def draw_voltages(run: Run, solved: Solved) -> None:
    """Draw each controlled bus against its voltage: rings as printed, and dots for ours."""
    with run.figure("dissertation_voltages", (9.0, 0.8 + 2.2 * len(solved))) as figure:
        panels = figure.subplots(len(solved), squeeze=False)[:, 0]
        for axes, (study, results) in zip(panels, solved.items(), strict=True):
            buses, rows = study.network.buses, controlled_rows(study)
            for k, name in enumerate(PRINTED_MODELS):
                places = [place + 0.2 * (k - 1.5) for place in range(len(rows))]
                for source, vm, look in (
                    ("printed", published(study.name)[name].vm, {"ms": 7, "mfc": "none"}),
                    ("ours", voltages_of(results[name]), {"ms": 3}),
                ):
                    if vm:
                        style = {"color": f"C{k}", "label": f"{name}, {source}"} | look
                        axes.plot(places, [vm[row] for row in rows], MARKERS[k], **style)
            for limit in (buses.vmin[rows].min(), buses.vmax[rows].max()):
                axes.axhline(limit, color=GREY, linestyle="--", linewidth=0.8, zorder=1)
            axes.set_xticks(range(len(rows)), buses.number[rows])
            axes.set_xticks([place - 0.5 for place in range(len(rows) + 1)], minor=True)
            axes.grid(False, axis="x")
            axes.grid(True, axis="x", which="minor")  # a lane for each bus
            axes.tick_params(axis="x", which="major", length=0)
            axes.set_xlim(-0.5, len(rows) - 0.5)
            axes.set(title=study.name, xlabel="Controlled bus", ylabel="Voltage (p.u.)")
        entries = panels[0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside lower center", ncols=len(PRINTED_MODELS))


def big_m_rows(study: hybrid.Study) -> Rows:
    """Solve big-M with each reading of the printed objective, then at the printed point."""
    printed = published(study.name)["big-m"]
    printed_limits = limits_met(study, printed.vm)
    count = len(printed_limits)
    yield [study.name, "the printed result", printed.loss_mw, count, count, ""]

    base_mva = study.network.base_mva
    costs = {"loss alone": 0.0, "loss in MW + binaries": 1.0, "loss in p.u. + binaries": base_mva}
    models = {
        name: hybrid.build_model(study, big_m=PRINTED_M, binary_cost_mw=cost)
        for name, cost in costs.items()
    }
    models["loss alone, buses fixed at the printed limits"] = pinned = hybrid.build_model(study)
    for bus, limit in printed_limits.values():
        pinned.vm[bus].fix(limit)

    for name, model in models.items():
        result = hybrid.solve(study, method="bonmin", model=model, time_limit=TIME_LIMIT)
        counts: list[Cell] = [None, None]
        if result.feasible:
            limits = limits_met(study, voltages_of(result))
            counts = [len(limits), len(limits.items() & printed_limits.items())]
        yield [study.name, name, result.loss_mw, *counts, outcome(result)]


def limits_met(study: hybrid.Study, vm: Sequence[float]) -> dict[str, tuple[int, float]]:
    """Return the bus and its limit for each device whose bus is at one. A binary is 0 there."""
    buses = study.network.buses
    return {
        study.label(device): (int(buses.number[row]), float(limit))
        for device in study.devices
        for row in [device.controlled_bus]
        for limit in (buses.vmin[row], buses.vmax[row])
        if abs(vm[row] - limit) <= AT_LIMIT
    }


if __name__ == "__main__":
    main()
