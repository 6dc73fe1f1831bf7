"""What the command line prints."""

from collections.abc import Iterator

from hybrid.grid import Rules, Study, Tap
from hybrid.records.diagnosis import Diagnosis
from hybrid.records.options import Options
from hybrid.report import tables
from hybrid.report.console import say, show_columns, show_table, warn
from hybrid.report.table import Cell, Table
from hybrid.result import Comparison, Result, Tradeoff

_MOST_SET_POINTS = 60
_MOST_FINDINGS = 10


def show_study(study: Study) -> None:
    """Print one line on the grid, and what its reader had to assume or leave out."""
    network = study.network
    counts = (
        _count(int(network.live_buses.sum()), "bus", "buses"),
        _count(int(network.live_branches.sum()), "branch", "branches"),
        _count(int(network.live_generators.sum()), "generator"),
        _count(len(study.taps), "tap"),
        _count(len(study.shunts), "shunt"),
    )
    say(f"{study.name}: {', '.join(counts)}", style="bold")
    if study.devices_assumed and study.devices:
        say("The file describes no devices, so these are assumed. `hybrid info` lists them.")
    for warning in study.warnings:
        warn(warning)


def show_info(study: Study) -> None:
    network = study.network
    buses, live = network.buses, network.live_buses
    show_study(study)
    say(f"Load: {buses.load_mw[live].sum():.1f} MW and {buses.load_mvar[live].sum():.1f} MVAr")
    say(f"Slack bus: {', '.join(map(str, buses.number[buses.is_slack]))}")
    _show_rules(study)
    rows: list[list[Cell]] = [
        [
            study.label(device) + ("" if isinstance(device, Tap) else " (MVAr)"),
            int(buses.number[device.controlled_bus]),
            device.initial,
            device.values[0],
            device.values[-1],
            len(device.values),
            ("assumed" if study.devices_assumed else "as read")
            + ("" if device.can_hold else ", must move"),
        ]
        for device in study.devices
    ]
    columns = {"Device": "", "Bus": "d", "Initial": ".5g", "Lowest": ".5g", "Highest": ".5g"}
    show_table(Table(columns | {"Values": "d", "Source": ""}, rows))


def show_result(result: Result, known_warnings: int = 0) -> None:
    for warning in result.warnings[known_warnings:]:
        warn(warning)
    if result.loss_mw is None:
        say(f"No feasible point was found ({result.status}). {result.message}", style="bold red")
        if result.diagnosis:
            _show_diagnosis(result.diagnosis)
        return
    moves = _count(result.moves or 0, "move")
    say()
    say(
        f"Loss {result.loss_mw:.4f} MW with {moves}, verified, in {result.seconds:.1f} s",
        style="bold green",
    )
    for name, figure in _yardsticks(result, result.loss_mw):
        say(f"  {name:23}{figure}")
    say(f"Rules: {_in_words(result.options)}. {result.message}")
    show_table(tables.moves(result))
    say()
    say("Generator set-points (bus: p.u.)", style="bold")
    set_points = [f"{unit.bus}: {unit.vm:.4f}" for unit in result.generators[:_MOST_SET_POINTS]]
    show_columns(set_points)
    _say_rest(len(result.generators) - _MOST_SET_POINTS, "generators.csv")
    _show_overloads(result)


def show_comparison(outcome: Comparison) -> None:
    show_table(tables.comparison(outcome))
    say()
    say("Each loss is verified. None is a proven optimum: Bonmin too is a heuristic here.")
    for run in outcome.runs:
        if not run.feasible:
            say(f"{tables.run_name(run)}: {run.message}")


def show_tradeoff(outcome: Tradeoff) -> None:
    show_table(tables.fronts(outcome))
    say()
    say(f"{outcome.message} It took {outcome.seconds:.1f} s.")


def show_verdict(study: Study, result: Result, faults: int) -> None:
    if faults:
        say(f"The result fails verification, with {_count(faults, 'fault')}.", style="bold red")
    else:
        moves = _count(result.moves or 0, "move")
        say(f"Verified: {result.loss_mw:.4f} MW with {moves}.", style="bold green")
    _show_rules(study)


def _show_rules(study: Study) -> None:
    buses, live = study.network.buses, study.network.live_buses
    say(f"Voltage limits: {_span(*buses.vmin[live])} to {_span(*buses.vmax[live])} p.u.")
    say(f"Rules: {_in_words(study.rules)}")


def _in_words(options: Options | Rules) -> str:
    parts = ["actuation rule" if options.rule else "no actuation rule"]
    if options.band:
        parts.append(f"band of {options.band:g} p.u.")
    if options.max_moves is not None:
        parts.append(f"at most {_count(options.max_moves, 'move')}")
    if options.branch_limits:
        parts.append("branch ratings")
    return ", ".join(parts)


def _yardsticks(result: Result, loss_mw: float) -> Iterator[tuple[str, str]]:
    held, relaxed = "no feasible point found", "not solved"
    if result.held_mw is not None:
        held = f"{result.held_mw:.4f} MW ({result.held_mw - loss_mw:+z.4f})"
    if result.relaxed_mw is not None:
        relaxed = f"{result.relaxed_mw:.4f} MW ({result.relaxed_mw - loss_mw:+z.4f})"
    yield "all devices held", held
    yield "continuous relaxation", relaxed
    if bound := result.bound:
        gap = 100 * (loss_mw - bound.loss_mw) / loss_mw if loss_mw > 0 else 0.0
        proof = f"certified gap {gap:.2f} %, {bound.relaxation} relaxation"
        yield "proven lower bound", f"{bound.loss_mw:.4f} MW ({proof})"


def _show_diagnosis(diagnosis: Diagnosis) -> None:
    say(diagnosis.explanation)
    if found := diagnosis.violations:
        say("The least violating point that was found, which is no solution, misses:")
        rows = [(one.element, one.limit, one.amount, one.unit) for one in found[:_MOST_FINDINGS]]
        show_table(Table({"Element": "", "Limit": "", "By": ".4g", "Unit": ""}, rows))
        _say_rest(len(found) - _MOST_FINDINGS, "result.json")


def _show_overloads(result: Result) -> None:
    if not result.overloads:
        return
    say()
    say("Overloaded branches (--branch-limits holds the ratings)", style="bold yellow")
    rows = [(f"{o.from_bus}-{o.to_bus}", o.circuit, o.mva, o.rating_mva) for o in result.overloads]
    columns = {"Branch": "", "Circuit": "d", "Flow (MVA)": ".1f", "Rating (MVA)": ".1f"}
    show_table(Table(columns, rows))


def _say_rest(count: int, file: str) -> None:
    if count > 0:
        say(f"and {count} more, which --out writes to {file}")


def _count(number: int, one: str, many: str | None = None) -> str:
    return f"{number} {one if number == 1 else many or one + 's'}"


def _span(*values: float) -> str:
    low, high = min(values), max(values)
    return f"{low:g}" if low == high else f"({low:g} to {high:g})"
