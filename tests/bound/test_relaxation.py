"""The relaxations against the verifier's physics."""

from dataclasses import replace

import numpy as np
import pytest

import hybrid
from hybrid.bound.cones import hermitian
from hybrid.bound.products import MIN_SCALE
from hybrid.bound.relaxation import Relaxation
from hybrid.grid import Hold, Rules
from hybrid.grid.devices import SETTING_TOLERANCE
from hybrid.outcome.restore import point_of
from hybrid.verify import apply_settings, verify
from tests.bound.grids import awkward_study, with_buses
from tests.grid.rows import PARTS, study_with

ROUNDING = 1e-11


def levels_of(study, point):
    pairs = zip(study.devices, point.settings, strict=True)
    return np.array([abs(np.array(device.values) - value).argmin() for device, value in pairs])


def lift(study, point, relaxation):
    """Return the variables of the relaxation at an operating point."""
    circuit, products, choices = relaxation.circuit, relaxation.products, relaxation.choices
    voltage = (point.vm * np.exp(1j * np.deg2rad(point.va_deg)))[circuit.bus_rows]
    first, second = voltage[products.first], voltage[products.second]
    scale = products.scale(products.first, products.second)
    fall = (abs(first) ** 2 - abs(second) ** 2) / scale
    turn = (first * second.conj()).imag / scale

    levels, taps = levels_of(study, point), len(study.taps)
    weight = np.bincount(choices.position, choices.level != levels[choices.device]) == 0
    taken = weight[choices.position]
    listed = np.array([one.values[level] for one, level in zip(study.devices, levels, strict=True)])
    ratio, actual = (
        apply_settings(study, settings)[0][[tap.branch for tap in study.taps]]
        for settings in (listed, point.settings)
    )
    ends = circuit.from_node[circuit.tapped], circuit.to_node[circuit.tapped]
    own = np.append(voltage[ends[0]], voltage[relaxation.hull.shunt_node])
    shift = study.network.branches.at(apply_settings(study, listed)[0]).shift_deg
    near = (
        voltage[ends[0]] * np.exp(-1j * np.deg2rad(shift[[t.branch for t in study.taps]])) / ratio
    )
    impedance = circuit.sections.impedance[circuit.tapped]
    drop = (near - voltage[ends[1]]) / abs(impedance).clip(min=MIN_SCALE)
    product, off = near * drop.conj(), ratio / actual - 1
    most_off = SETTING_TOLERANCE / (np.array([t.values[0] for t in study.taps]) - SETTING_TOLERANCE)
    of_taps = choices.device < taps
    return np.concatenate(
        [
            *(abs(voltage) ** 2, fall, turn, abs((first - second) / scale) ** 2),
            abs(voltage[circuit.linear_nodes]),
            *(weight, taken * abs(own[choices.device]) ** 2),
            *(
                taken[of_taps] * copy[choices.device[of_taps]]
                for copy in (product.real, product.imag, abs(drop) ** 2)
            ),
            *(off * abs(near) ** 2, off**2 * abs(near) ** 2),
            *(off / most_off * product.real, off / most_off * product.imag),
        ]
    )


def margins(block, x):
    """Return how far inside each of the block's cones x lies."""
    rows = block.matrix @ x + block.offset
    if block.cone == "zero":
        return block.play - abs(rows)
    rows = rows.reshape(-1, block.rows_per_cone)
    if block.cone != "semidefinite":
        return rows[:, 0] - np.linalg.norm(rows[:, 1:], axis=1)
    return np.linalg.eigvalsh(hermitian(rows))[:, 0]


def assert_feasible_at_its_own_loss(study, point, kind="semidefinite"):
    verdict, relaxation = verify(study, point), Relaxation(study, kind)
    assert not verdict.faults
    x, whole = lift(study, point, relaxation), relaxation.choices.whole()
    room = np.random.default_rng(0).choice([1e-9, 0.01, 0.3], whole.ranges.shape) * [[-1], [1]]
    narrow = whole.within(relaxation.quantities @ x + room)
    fixed = relaxation.choices.at_levels(whole, levels_of(study, point))
    domains = whole, narrow, fixed
    for domain in (*domains, *map(relaxation.propagation.narrowed, domains)):
        program = relaxation.program(domain)
        assert program.cost @ x == pytest.approx(verdict.loss_mw, abs=ROUNDING)
        assert (program.lower <= x).all()
        assert (x <= program.upper).all()
        for block in program.blocks:
            assert (margins(block, x) >= -ROUNDING).all(), block.cone


@pytest.mark.parametrize("kind", ["cone", "semidefinite"])
@pytest.mark.parametrize(
    "rules", [Rules(branch_limits=True), Rules(max_moves=0, tie_parallel=True)]
)
@pytest.mark.parametrize(
    ("seed", "freedom", "offset"), [(0, 0.0, 0.0), (1, 0.001, 0.99e-6), (2, 0.05, -0.99e-6)]
)
def test_a_verified_point_is_feasible_at_its_own_loss(seed, freedom, offset, rules, kind):
    assert_feasible_at_its_own_loss(*awkward_study(seed, freedom, rules, offset), kind)


@pytest.mark.parametrize("band", [0.0, 0.01])
@pytest.mark.parametrize("step", [-1, 1])
@pytest.mark.parametrize("place", [0, 1, 2, 4])  # at the to-end, reciprocal, from afar, a shunt
def test_so_is_a_move_at_the_very_edge_of_the_rule(place, step, band):
    study, point = awkward_study(3, 0.05, Rules(band=band, max_moves=1))
    devices = list(study.devices)
    value = devices[place].initial
    devices[place] = device = replace(devices[place], initial=value + 0.01 * step)
    side, bus, buses = study.trigger(device, value), device.controlled_bus, study.network.buses
    limit = (buses.vmax if side > 0 else buses.vmin).copy()
    limit[bus] = point.vm[bus] + side * (band + 0.99e-6)
    study = replace(study, taps=tuple(devices[:4]), shunts=tuple(devices[4:]))
    study = with_buses(study, **{"vmax" if side > 0 else "vmin": limit})
    assert verify(study, point).moves == 1
    assert_feasible_at_its_own_loss(study, point)

    limit = limit + side * 1e-5 * (np.arange(len(limit)) == bus)
    study = with_buses(study, **{"vmax" if side > 0 else "vmin": limit})
    relaxation = Relaxation(study, "cone")
    program = relaxation.program(relaxation.choices.whole())
    x = lift(study, point, relaxation)
    assert min(margins(block, x).min(initial=0) for block in program.blocks) < -1e-6


def test_so_is_a_point_with_held_generators():
    study, point = awkward_study(4, 0.05)
    holds = Hold(bus=0, vm=point.vm[0] + 0.99e-6), Hold(bus=3, mvar=0.0)
    assert_feasible_at_its_own_loss(replace(study, holds=holds), point)


@pytest.mark.slow
@pytest.mark.parametrize("part", PARTS)
def test_so_is_the_optimum_of_a_grid_with_each_further_part_and_the_bound_is_close(part):
    study = study_with(*PARTS[part], reserve=0.2 * (len(part) % 2))
    result = hybrid.solve(study, gap=0.1)
    assert_feasible_at_its_own_loss(study, point_of(study, result))
    widest = any("at its widest" in warning for warning in result.warnings)
    assert widest == study.curved_buses.any()
    assert widest or result.bound.gap_percent(result.loss_mw) < 0.1
