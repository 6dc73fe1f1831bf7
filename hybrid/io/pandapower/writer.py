"""Put a solution into the net that its study was read from."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from hybrid.errors import InputError
from hybrid.grid import Network, Shunt, Study, Tap
from hybrid.grid.devices import SETTING_TOLERANCE
from hybrid.io.assembly.solution import Solution, solution_of
from hybrid.io.pandapower.devices import Bank
from hybrid.io.pandapower.library import Net
from hybrid.io.pandapower.reader import Reading
from hybrid.result import Result


class _Cell(NamedTuple):
    table: str
    element: int
    column: str
    value: float


def write_pandapower(result: Result, net: Net) -> None:
    """Set the net's tap positions, shunt steps and generator set-points to the result's.

    `pandapower.runpp(net)` then returns the result. `InputError` is raised, and the net is left as
    it is, if the result has no solution, is of another grid or needs a setting that the net lacks.
    """
    reading = Reading(net)
    study = _study_of(reading.grid.network, result)
    solution = solution_of(study, result)
    cells = [
        *_tap_positions(reading, study),
        *_shunt_steps(reading, study),
        *_set_points(net, reading, solution),
    ]
    for table, element, column, value in cells:
        net[table].at[element, column] = value


def _study_of(network: Network, result: Result) -> Study:
    """The net with the result's devices, which a study file may have made fewer than its own."""
    branch_row = {key: row for row, key in enumerate(network.branch_keys)}
    try:
        taps = tuple(
            Tap(
                branch=branch_row[tap.from_bus, tap.to_bus, tap.circuit],
                controlled_bus=network.bus_row[tap.to_bus],
                initial=tap.initial,
                values=(tap.value,),
            )
            for tap in result.taps
        )
        shunts = tuple(
            Shunt(
                bus=network.bus_row[shunt.bus],
                controlled_bus=network.bus_row[shunt.bus],
                initial=shunt.initial_mvar,
                values=(shunt.mvar,),
            )
            for shunt in result.shunts
        )
    except KeyError as missing:
        raise InputError(
            f"the result is of another grid: the net has no branch or bus {missing}"
        ) from None
    return Study(result.case, network, taps, shunts)


def _tap_positions(reading: Reading, study: Study) -> Iterator[_Cell]:
    for tap in study.taps:
        (value,) = tap.values
        if _is_same(value, study.network.branches.ratio[tap.branch]):
            continue
        changer = reading.changers.get(tap.branch)
        ratios = changer.ratios if changer else {}
        position = next((key for key, ratio in ratios.items() if _is_same(ratio, value)), None)
        if changer is None or position is None:
            raise InputError(f"{study.label(tap)}: no position gives the ratio {value:g}")
        yield _Cell(changer.table, changer.element, "tap_pos", position)


def _shunt_steps(reading: Reading, study: Study) -> Iterator[_Cell]:
    buses = study.network.buses
    for shunt in study.shunts:
        number, (mvar,) = buses.number[shunt.bus], shunt.values
        banks = [bank for bank in reading.banks if reading.number_of(bank.bus) == number]
        steps = _steps_for(banks, mvar - buses.shunt_mvar[shunt.bus])
        if steps is None:
            raise InputError(f"{study.label(shunt)}: no steps give {mvar:g} MVAr")
        for bank, step in zip(banks, steps, strict=True):
            yield _Cell("shunt", bank.element, "step", step)


def _steps_for(banks: list[Bank], change_mvar: float) -> tuple[float, ...] | None:
    """A step for each bank that makes this change in all, with the least switching."""
    cheapest: dict[float, tuple[float, tuple[float, ...]]] = {0.0: (0.0, ())}  # by change so far
    for bank in banks:
        earlier, cheapest = cheapest, {}
        for change, (switchings, steps) in earlier.items():
            for step, mvar in bank.levels_mvar.items():
                total = round(change + mvar - bank.levels_mvar[bank.step], 9)
                way = switchings + abs(step - bank.step), (*steps, step)
                cheapest[total] = min(way, cheapest.get(total, way))
    ways = [way for change, way in cheapest.items() if _is_same(change, change_mvar)]
    return min(ways)[1] if ways else None


def _set_points(net: Net, reading: Reading, solution: Solution) -> Iterator[_Cell]:
    network = reading.grid.network
    for row, source in enumerate(reading.sources):
        if not network.live_generators[row]:
            continue
        if source.table == "sgen":
            value = solution.mvar[row] / net.sgen.at[source.element, "scaling"]
        else:
            value = solution.point.vm[network.generators.bus[row]]
        yield _Cell(source.table, source.element, source.set_point, float(value))


def _is_same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=0, abs_tol=SETTING_TOLERANCE)
