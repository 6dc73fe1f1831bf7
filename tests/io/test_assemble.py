"""The rules that every format shares."""

import math

import pytest

from hybrid.errors import InputError
from hybrid.io.assembly.assemble import JUMPER_REACTANCE, assemble
from hybrid.io.assembly.rows import (
    BranchRow,
    BusKind,
    BusRow,
    FixedRow,
    GeneratorRow,
    GridRows,
    SwitchedShuntRow,
    TapRow,
)
from tests.io.samples import warns


@pytest.fixture
def rows():
    """The chain 40 - 10 - 30 - 20, fed from bus 40."""
    kinds = {40: BusKind.SLACK, 10: BusKind.PQ, 30: BusKind.PV, 20: BusKind.PQ}
    return GridRows(
        base_mva=100,
        buses=[BusRow(number=number, kind=kind) for number, kind in kinds.items()],
        fixed=[FixedRow(bus=20, load_mw=5), FixedRow(bus=20, load_mw=2, shunt_mvar=3)],
        generators=[GeneratorRow(bus=bus) for bus in (40, 10, 30)],
        branches=[
            BranchRow(from_bus=a, to_bus=b, x=0.1) for a, b in [(40, 10), (10, 30), (30, 20)]
        ],
    )


def test_rows_keep_their_order_and_add_up_by_bus(rows):
    network = assemble(rows).network
    assert network.buses.number.tolist() == [40, 10, 30, 20]
    assert network.buses.load_mw.tolist() == [0, 0, 0, 7]
    assert network.branches.to_bus.tolist() == [1, 2, 3]


def test_zeros_take_their_usual_meanings(rows):
    rows.branches[1] = BranchRow(from_bus=10, to_bus=30, ratio=0, rating_mva=0, x=0)
    grid = assemble(rows)
    branches = grid.network.branches
    assert (branches.ratio[1], branches.rating_mva[1]) == (1, math.inf)
    assert (branches.r[1], branches.x[1]) == (0, JUMPER_REACTANCE)
    assert warns(grid, "no impedance are given a reactance of 1e-05 p.u.: 10-30")


def test_an_isolated_bus_is_left_out_with_all_that_it_has(rows):
    rows.buses[3].kind = BusKind.ISOLATED
    rows.generators.append(GeneratorRow(bus=20))
    rows.branches[2].tap = TapRow(low=0.9, high=1.1, step=0.1)
    rows.switched_shunts.append(SwitchedShuntRow(bus=20, mvar=0, levels_mvar=[0, 5]))
    grid = assemble(rows)
    assert grid.network.live_buses.tolist() == [True, True, True, False]
    assert not (grid.network.branches.online[2])
    assert not (grid.network.generators.online[3])
    assert not (grid.taps)
    assert not (grid.shunts)
    assert warns(grid, "left out: 20")


def test_an_island_with_load_needs_a_slack(rows):
    rows.branches[1].online = False
    with pytest.raises(InputError, match="the island of buses 30, 20 has load and no slack"):
        assemble(rows)
    rows.buses[2].kind = BusKind.SLACK
    assert assemble(rows).network.live_buses.all()


def test_negative_generation_counts_as_load(rows):
    rows.fixed.clear()
    rows.branches[1].online = False
    assert assemble(rows).network.live_buses.tolist() == [True, True, False, False]
    rows.generators[2].mw = -5
    with pytest.raises(InputError, match="has load and no slack"):
        assemble(rows)


def test_cut_off_load_is_refused_unless_the_formats_own_program_drops_it(rows):
    rows.branches[2].online = False
    with pytest.raises(InputError, match="the island of bus 20 has load and no slack"):
        assemble(rows)
    rows.drops_islands = True
    grid = assemble(rows)
    assert grid.network.live_buses.tolist() == [True, True, True, False]
    assert warns(grid, "cut off from the grid is left out, 7 MW in all: 20")


def test_with_no_slack_the_first_pv_bus_is_the_slack(rows):
    rows.buses[0].kind = BusKind.PQ
    grid = assemble(rows)
    assert grid.network.buses.is_slack.tolist() == [False, False, True, False]
    assert warns(grid, "no slack bus, so its first PV bus, 30, is the slack")
    rows.generators[2].online = False
    with pytest.raises(InputError, match="no slack bus, and no PV bus"):
        assemble(rows)


@pytest.mark.parametrize(
    ("meant", "alone", "freed"), [(False, False, True), (True, False, False), (True, True, True)]
)
def test_a_slack_with_no_reactive_range(rows, meant, alone, freed):
    rows.limits_the_slack = meant
    for unit in rows.generators if alone else rows.generators[:1]:
        unit.min_mvar = unit.max_mvar = 0
    grid = assemble(rows)
    assert grid.network.generators.max_mvar[0] == (math.inf if freed else 0)
    assert warns(grid, "given an unlimited one, as in a power flow: 40") is freed


def test_the_first_pv_bus_takes_over_from_a_slack_with_no_generator(rows):
    rows.generators[0].online = False
    grid = assemble(rows)
    assert grid.network.buses.is_slack.tolist() == [False, False, True, False]
    assert warns(grid, "slack bus 40 has no generator online, so bus 30 is the slack")
    rows.generators.append(GeneratorRow(bus=40))
    assert assemble(rows).network.buses.is_slack.tolist() == [True, False, False, False]
    rows.generators.clear()
    with pytest.raises(InputError, match="no generator is online at slack bus 40"):
        assemble(rows)


@pytest.mark.parametrize(
    ("table", "row", "message"),
    [
        ("buses", BusRow(number=10), "bus 10 is listed twice"),
        ("fixed", FixedRow(bus=9), "a load or shunt is at bus 9, which does not exist"),
        ("generators", GeneratorRow(bus=9), "a generator is at bus 9"),
        ("branches", BranchRow(from_bus=10, to_bus=9), "branch 10-9 ends at bus 9"),
        (
            "switched_shunts",
            SwitchedShuntRow(bus=10, mvar=0, levels_mvar=range(2000)),
            "shunt 10: it has more values than the limit of 1000",
        ),
        (
            "branches",
            BranchRow(from_bus=10, to_bus=20, x=1, tap=TapRow(low=0.9, high=1.1, step=1e-300)),
            "tap 10-20: it has more values than the limit of 1000",
        ),
    ],
)
def test_a_faulty_row_is_refused_by_name(rows, table, row, message):
    getattr(rows, table).append(row)
    with pytest.raises(InputError, match=message):
        assemble(rows)


@pytest.mark.parametrize(
    ("ratio", "changer", "values", "warning"),
    [
        (1, TapRow(low=1.05, high=0.95, step=-0.05), (0.95, 1, 1.05), None),
        (0.97, TapRow(low=0.95, high=1.05, step=0.05), (0.95, 0.97, 1, 1.05), None),
        (1.0063, TapRow(values=[1, 1.00625, 1.0125]), (1, 1.0063, 1.0125), None),
        (1, TapRow(low=0.51, high=1.5, step=0.05), (0.9, 0.95, 1, 1.05, 1.1), "placeholder"),
        (1, TapRow(low=0.98, high=1.02), (0.9875, 1, 1.0125), "no step"),
        (0.85, TapRow(low=0.95, high=1, step=0.05), (0.85, 0.95, 1), "outside their range"),
        (1, TapRow(values=[1, 1.1], controlled_bus=9), None, "a bus that does not exist"),
        (1, TapRow(), None, "no range"),
    ],
)
def test_the_values_of_a_tap(rows, ratio, changer, values, warning):
    rows.branches[1].ratio, rows.branches[1].tap = ratio, changer
    grid = assemble(rows)
    assert [tap.values for tap in grid.taps] == ([values] if values else [])
    assert warns(grid, warning) if warning else not warns(grid, "tap")


@pytest.mark.parametrize(("bus", "flipped"), [(40, True), (10, False), (30, False), (20, False)])
def test_a_remote_bus_on_the_from_side_flips_the_direction(rows, bus, flipped):
    rows.branches[1].tap = TapRow(values=[1, 1.1], controlled_bus=bus)
    assert assemble(rows).taps[0].reversed is flipped


def test_the_banks_at_a_bus_make_one_shunt_that_counts_each_once(rows):
    rows.switched_shunts = [
        SwitchedShuntRow(bus=20, mvar=10, levels_mvar=[0, 10]),
        SwitchedShuntRow(bus=20, mvar=-1, levels_mvar=[0, -4]),  # on no step
        SwitchedShuntRow(bus=20, mvar=60),  # with no levels
        SwitchedShuntRow(bus=20, mvar=40, levels_mvar=[0, 40], controlled_bus=9),
    ]
    grid = assemble(rows)
    [shunt] = grid.shunts
    assert shunt.initial == grid.network.buses.shunt_mvar[3] == 112
    assert shunt.values == (99, 102, 103, 109, 112, 113)
    assert warns(grid, "shunts that control a bus that does not exist are held: 20")


def test_locked_devices_are_kept_apart_and_a_faulty_one_is_passed_over(rows):
    rows.branches[0].tap = TapRow(low=0.9, high=1.1, step=1e-9, locked=True)
    rows.branches[1].tap = TapRow(low=0.9, high=1.1, step=0.1, locked=True)
    rows.switched_shunts = [
        SwitchedShuntRow(bus=10, mvar=0, levels_mvar=[0, 10]),
        SwitchedShuntRow(bus=10, mvar=1, levels_mvar=[0, 1], locked=True),
    ]
    grid = assemble(rows)
    assert [device.values for device in grid.taps + grid.shunts] == [(1, 11)]
    assert [device.values for device in grid.locked] == [(0.9, 1, 1.1), (0, 1, 10, 11)]
    assert not warns(grid, "tap")
