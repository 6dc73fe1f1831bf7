"""The tables of a result, a comparison and a trade-off."""

import math
from collections import Counter
from statistics import median

from hybrid.records.point import ShuntState, TapState
from hybrid.report.table import Cell, Table
from hybrid.result import Comparison, Result, Tradeoff

SAME_LOSS_MW = 0.001


def buses(result: Result) -> Table:
    columns = {"bus": "d", "name": "", "vm": ".6f", "va_deg": ".4f", "vmin": "g", "vmax": "g"}
    live = [bus for bus in result.buses if bus.in_service]
    return Table(columns, [[getattr(bus, column) for column in columns] for bus in live])


def generators(result: Result) -> Table:
    rows = [(unit.bus, unit.vm, unit.mw, unit.mvar) for unit in result.generators]
    return Table({"bus": "d", "vm": ".6f", "mw": "z.3f", "mvar": "z.3f"}, rows)


def devices(result: Result) -> Table:
    columns = {"device": "", "initial": ".8g", "value": ".8g", "controlled_bus": "d", "limit": ""}
    states: list[TapState | ShuntState] = [*result.taps, *result.shunts]
    return Table(columns, [(*_setting(one), one.controlled_bus, one.limit) for one in states])


def moves(result: Result) -> Table:
    """The devices that leave their initial value, with the limit that allows it."""
    voltage = {bus.bus: bus.vm for bus in result.buses}
    rows: list[list[Cell]] = []
    for state in acting(result):
        label, initial, value = _setting(state)
        unit = "" if isinstance(state, TapState) else " (MVAr)"
        bus = state.controlled_bus
        limit = [state.limit and state.limit.capitalize()] if result.options.rule else []
        rows.append([label + unit, initial, value, bus, voltage.get(bus or 0), *limit])
    columns = {"Device": "", "From": ".5g", "To": ".5g", "Bus": "d", "Voltage": ".4f"}
    return Table(columns | ({"Limit": ""} if result.options.rule else {}), rows)


def acting(result: Result) -> list[TapState | ShuntState]:
    states: list[TapState | ShuntState] = [*result.taps, *result.shunts]
    return [one for one in states if not math.isclose(*_setting(one)[1:], abs_tol=1e-6)]


def _setting(state: TapState | ShuntState) -> tuple[str, float, float]:
    if isinstance(state, ShuntState):
        return f"shunt {state.bus}", state.initial_mvar, state.mvar
    circuit = f" circuit {state.circuit}" if state.circuit > 1 else ""
    return f"tap {state.from_bus}-{state.to_bus}{circuit}", state.initial, state.value


def method_name(run: Result) -> str:
    return " ".join(filter(None, (run.options.method, run.options.formulation)))


def run_name(run: Result) -> str:
    seed = "" if run.options.seed is None else f" {run.options.seed}"
    return (method_name(run) + seed).replace(" ", "-")


def seconds_to(run: Result, loss_mw: float) -> float:
    """Return when a run first came within 0.001 MW of a loss, or infinity."""
    times = [step.seconds for step in run.history if step.loss_mw <= loss_mw + SAME_LOSS_MW]
    return min(times, default=math.inf)


def comparison(outcome: Comparison) -> Table:
    """A row for each method. The genetic algorithm's has the medians over its seeds."""
    best = min((_loss(run) for run in outcome.runs), default=math.inf)
    seeds = sorted((run for run in outcome.runs if run.options.method == "ga"), key=_loss)
    groups = [(f"ga, median of {len(seeds)}", seeds), ("ga, worst", seeds[-1:])][: len(seeds)]
    others = [run for run in outcome.runs if run.options.method != "ga"]
    groups += [(method_name(run), [run]) for run in sorted(others, key=lambda r: r.options.method)]
    rows: list[list[Cell]] = []
    for name, runs in groups:
        middle = runs[len(runs) // 2]
        reached = median(seconds_to(run, best) for run in runs)
        key = (middle.options.formulation or "no-rule") if middle.options.method == "bonmin" else ""
        rows.append(
            [
                name,
                middle.loss_mw,
                None if middle.loss_mw is None else middle.loss_mw - best,
                middle.moves,
                median(run.seconds for run in runs),
                reached if math.isfinite(reached) else None,
                _outcome(runs),
                *outcome.published.get(key, (None, None)),
            ]
        )
    held = next((run.held_mw for run in outcome.runs if run.held_mw is not None), None)
    if held is not None:
        gap = held - best if math.isfinite(best) else None
        rows.append(["all held", held, gap, 0, None, None, "feasible", None, None])
    columns = {"Method": "", "Loss (MW)": ".4f", "Gap (MW)": "z.4f", "Moves": "d"}
    columns |= {"Time (s)": ".2f", "To best (s)": ".2f", "Outcome": ""}
    if outcome.published:
        columns |= {"Published (MW)": ".4f", "Published (s)": ".1f"}
    return Table(columns, [row[: len(columns)] for row in rows])


def fronts(outcome: Tradeoff) -> Table:
    """The least loss within each budget of moves at which either front has a point."""
    both = outcome.with_rule, outcome.without_rule
    budgets = sorted({point.moves or 0 for front in both for point in front})

    def within(budget: int, front: tuple[Result, ...]) -> float | None:
        return min((_loss(point) for point in front if (point.moves or 0) <= budget), default=None)

    rows = [[budget, *(within(budget, front) for front in both)] for budget in budgets]
    return Table({"Moves, at most": "d", "With the rule (MW)": ".4f", "Without (MW)": ".4f"}, rows)


def _loss(run: Result) -> float:
    return math.inf if run.loss_mw is None else run.loss_mw


def _outcome(runs: list[Result]) -> str:
    def word(run: Result) -> str:
        limit = run.options.time_limit
        stopped = run.feasible and limit is not None and run.seconds >= limit
        return "feasible at time limit" if stopped else run.status

    counts = Counter(map(word, runs))
    if len(counts) == 1:
        return next(iter(counts))
    return ", ".join(f"{count} {status}" for status, count in counts.items())
