"""Seeded pandapower nets that mix every kind of element and option that the reader takes."""

import numpy as np
import pytest

from tests.io.nets import empty_net, pandapower

pandas = pytest.importorskip("pandas")


def random_net(seed):
    draw = _Draw(seed)
    net = empty_net()
    net.sn_mva, net.f_hz = draw.one(1, 10, 100), draw.one(50, 60)
    indices = iter(draw.rng.permutation(40).tolist())

    def bus(kv):
        return pandapower.create_bus(net, kv, index=next(indices), min_vm_pu=0.85, max_vm_pu=1.15)

    source, high, tie = bus(110), bus(110), bus(110)
    middle, low = [bus(20) for _ in range(4)], bus(10)
    _add_source(net, draw, source)
    _add_lines(net, draw, source, high, tie, middle)
    _add_transformers(net, draw, high, tie, middle, low)
    for at in (*middle, low):
        _add_consumers(net, draw, at)
    for at in draw.rng.choice(middle[:3], 2).tolist():
        _add_shunt(net, draw, at)
    _add_generators(net, draw, high, middle, low)
    _add_characteristics(net, draw)
    pandapower.set_user_pf_options(
        net,
        trafo_model=draw.one("t", "pi"),
        trafo3w_losses=draw.one("hv", "mv", "lv", "star"),
        neglect_open_switch_branches=draw.chance(0.2),
    )
    return net


class _Draw:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def one(self, *options):
        return options[self.rng.integers(len(options))]

    def chance(self, probability):
        return bool(self.rng.random() < probability)

    def between(self, low, high):
        return float(self.rng.uniform(low, high))


def _add_source(net, draw, bus):
    held = {"vm_pu": draw.between(0.99, 1.03), "controllable": draw.chance(0.5)}
    held |= {"min_p_mw": 0, "max_p_mw": 60}
    if draw.chance(0.25):
        pandapower.create_gen(net, bus, 5, slack=True, **held)
    else:
        pandapower.create_ext_grid(net, bus, va_degree=draw.one(0, 20), **held)


def _add_lines(net, draw, source, high, tie, middle):
    def line(start, end, km):
        return pandapower.create_line_from_parameters(
            net, start, end, km, 0.16, 0.2, draw.between(0, 200), 0.4,
            g_us_per_km=draw.one(0, 2), parallel=draw.one(1, 2),
        )  # fmt: skip

    line(source, high, 20)
    legs = {leg: draw.one(0, 0.002) for leg in ("gf_pu", "bf_pu", "gt_pu", "bt_pu")}
    pandapower.create_impedance(net, high, tie, 0.01, 0.05, 100, **legs)
    line(middle[0], middle[1], 2)
    line(middle[1], middle[2], 2)
    if draw.chance(0.5):
        pandapower.create_switch(net, middle[1], middle[2], "b", z_ohm=draw.one(0, 0, 0.1))
    spur = line(middle[2], middle[3], 3)
    pandapower.create_switch(net, draw.one(*middle[2:]), spur, "l", closed=draw.chance(0.7))
    net.bus.loc[middle[3], "in_service"] = draw.chance(0.9)


def _tap(draw, *sides):
    return {
        "tap_side": draw.one(*sides),
        "tap_changer_type": draw.one("Ratio", "Ratio", "Ratio", "Symmetrical", None),
        "tap_neutral": draw.one(0, 1),
        "tap_min": -1,
        "tap_max": 2,
        "tap_pos": draw.one(-1, 0, 1, 2, 3),
        "tap_step_percent": draw.one(1.5, -1.25),
        "tap_step_degree": draw.one(0, 0, 0, 0, 30, 180),
    }


def _add_transformers(net, draw, high, tie, middle, low):
    shift = draw.one(0, 150)
    for _ in range(draw.one(1, 2)):
        index = pandapower.create_transformer_from_parameters(
            net, tie, middle[0], 25, draw.one(110, 115), draw.one(20, 21), 0.4, 12, 30, 0.3,
            shift_degree=shift, parallel=draw.one(1, 2), **_tap(draw, "hv", "lv"),
        )  # fmt: skip
    if index and draw.chance(0.3):
        pandapower.create_switch(net, draw.one(tie, middle[0]), index, "t", closed=False)
    if draw.chance(0.5):
        net.trafo["leakage_resistance_ratio_hv"] = draw.between(0.1, 0.9)
        net.trafo["leakage_reactance_ratio_hv"] = draw.between(0.1, 0.9)
    pandapower.create_transformer3w_from_parameters(
        net, high, middle[1], low, 110, draw.one(20, 21), draw.one(10, 10.5), 40, 25, 15,
        10, 11, 12, 0.3, 0.3, 0.3, 20, 0.1, shift_mv_degree=shift, shift_lv_degree=draw.one(0, 150),
        tap_at_star_point=draw.chance(0.4), **_tap(draw, "hv", "mv", "lv"),
    )  # fmt: skip
    if draw.chance(0.15):
        pandapower.create_switch(net, draw.one(middle[1], low), 0, "t3", closed=False)


def _add_consumers(net, draw, bus):
    scaling = draw.one(1, 0.7)
    pandapower.create_load(net, bus, 3, 1.5, scaling=scaling, in_service=draw.chance(0.9))
    match draw.one("ward", "xward", "motor", "storage", "sgen", "asymmetric", None, None):
        case "ward":
            pandapower.create_ward(net, bus, 0.5, 0.2, 0.1, 0.2)
        case "xward":
            pandapower.create_xward(net, bus, 0.5, 0.2, 0.1, 0.2, 2, 30, 1.01)
        case "motor":
            pandapower.create_motor(net, bus, 0.5, 0.85, scaling=scaling)
        case "storage":
            pandapower.create_storage(net, bus, -0.5, 2, q_mvar=0.1, scaling=scaling)
        case "sgen":
            pandapower.create_sgen(net, bus, 1, 0.3, scaling=scaling)
        case "asymmetric":
            pandapower.create_asymmetric_load(net, bus, 0.2, 0.1, 0.3, 0.1, scaling=scaling)


def _add_shunt(net, draw, bus):
    pandapower.create_shunt(
        net, bus, draw.one(-1, -0.6, 0.5), p_mw=draw.one(0, 0.02), vn_kv=draw.one(20, 22),
        step=draw.one(0, 1, 2), max_step=3, in_service=draw.chance(0.9),
    )  # fmt: skip


def _add_characteristics(net, draw):
    steps = np.arange(-1, 4)
    if draw.chance(0.3):
        net["trafo_characteristic_table"] = pandas.DataFrame(
            {"id_characteristic": 0, "step": steps, "voltage_ratio": 1 + 0.01 * steps}
            | {"angle_deg": 0.0, "vk_percent": 12 + draw.one(0, 0.1) * steps, "vkr_percent": 0.4}
        )
        net.trafo.loc[0, ["tap_dependency_table", "id_characteristic_table"]] = True, 0
    if draw.chance(0.3):
        net["shunt_characteristic_table"] = pandas.DataFrame(
            {"id_characteristic": 0, "step": range(4), "q_mvar": [0, -0.4, -1.1, -1.5]}
            | {"p_mw": draw.one(0.0, 0.01, [0, 0.01, 0.01, 0.02])}
        )
        net.shunt.loc[0, ["step_dependency_table", "id_characteristic_table"]] = True, 0


def _add_generators(net, draw, high, middle, low):
    scaling = draw.one(1, 0.5, 1.5)
    if draw.chance(0.6):
        pandapower.create_gen(
            net, low, 2, scaling=scaling, min_q_mvar=-20, max_q_mvar=20, min_p_mw=0, max_p_mw=4,
            controllable=draw.chance(0.7), in_service=draw.chance(0.9),
        )  # fmt: skip
    pandapower.create_sgen(
        net, draw.one(*middle, low), 2, scaling=scaling, controllable=True,
        min_q_mvar=-1, max_q_mvar=1,
    )  # fmt: skip
    if draw.chance(0.3):
        pandapower.create_dcline(
            net, high, middle[2], draw.one(2, -2), 2, 0.1, 1.0, 1.0,
            min_q_from_mvar=-1, max_q_from_mvar=1, min_q_to_mvar=-1, max_q_to_mvar=1,
        )  # fmt: skip
