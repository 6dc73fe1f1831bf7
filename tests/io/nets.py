"""A small pandapower net with one element of each kind that the reader has to place."""

from copy import deepcopy
from functools import cache
from typing import Any

import pytest

pandapower = pytest.importorskip("pandapower")

_TAP = {"tap_neutral": 0, "tap_min": -2, "tap_max": 2, "tap_changer_type": "Ratio"}
_empty_net = cache(pandapower.create_empty_network)  # which is slow


def empty_net() -> Any:
    return deepcopy(_empty_net())


def substation() -> Any:
    return deepcopy(_substation())


@cache
def _substation() -> Any:
    net = pandapower.create_empty_network(sn_mva=10)
    for index, kv in {7: 110, 0: 110, 12: 20, 30: 20, 31: 20, 40: 20, 41: 10}.items():
        pandapower.create_bus(
            net, kv, index=index, name=f"bus {index}", min_vm_pu=0.95, max_vm_pu=1.05
        )
    pandapower.create_ext_grid(net, 7, vm_pu=1.02, va_degree=5, controllable=True)
    pandapower.create_line_from_parameters(net, 7, 0, 30, 0.12, 0.39, 9, 0.6)
    pandapower.create_line_from_parameters(net, 12, 30, 3, 0.16, 0.12, 270, 0.4)
    pandapower.create_line_from_parameters(net, 12, 31, 4, 0.16, 0.12, 270, 0.4)
    pandapower.create_switch(net, 30, 31, "b")
    pandapower.create_switch(net, 31, 2, "l", closed=False)
    pandapower.create_transformer_from_parameters(
        net, 0, 12, 25, 110, 20.5, 0.3, 12, 14, 0.07, shift_degree=150, index=3,
        tap_side="hv", tap_pos=1, tap_step_percent=1.5, **_TAP,
    )  # fmt: skip
    pandapower.create_transformer3w_from_parameters(
        net, 0, 40, 41, 110, 20, 10, 40, 25, 15, 10, 11, 12, 0.3, 0.3, 0.3, 20, 0.1,
        tap_side="hv", tap_pos=0, tap_step_percent=1.25, tap_step_degree=0, **_TAP,
    )  # fmt: skip
    for bus, mw, mvar in (31, 9, 5), (40, 12, 6), (41, 6, 2):
        pandapower.create_load(net, bus, mw, mvar, scaling=0.9)
    pandapower.create_gen(net, 41, 2, min_q_mvar=-1, max_q_mvar=1)
    pandapower.create_gen(net, 7, 50, vm_pu=1.02, in_service=False)
    pandapower.create_sgen(net, 12, 1, 0.2)
    pandapower.create_sgen(
        net, 40, 2, scaling=0.5, controllable=True, min_q_mvar=-0.5, max_q_mvar=0.5
    )
    pandapower.create_ward(net, 0, 1, 0.5, 0.2, 0.3)
    pandapower.create_shunt(net, 30, -1.0, step=1, max_step=3)
    pandapower.create_shunt(net, 31, -0.5, step=0, max_step=1, vn_kv=10)
    pandapower.create_dcline(
        net, 7, 40, 3, 2, 0.1, 1.02, 1.0,
        min_q_from_mvar=-1, max_q_from_mvar=1, min_q_to_mvar=-1, max_q_to_mvar=1,
    )  # fmt: skip
    return net


def flow_loss_mw(net: Any) -> float:
    """Run pandapower's power flow, and return the loss in the branches."""
    pandapower.runpp(net, numba=False)
    tables = ("line", "trafo", "trafo3w", "impedance")
    loss_mw = sum(net[f"res_{table}"].pl_mw.sum() for table in tables)
    if "p_from_mw" in net.res_switch:
        loss_mw += (net.res_switch.p_from_mw + net.res_switch.p_to_mw)[net.switch.z_ohm > 0].sum()
    ward, flow = net.xward, net.res_xward
    behind_mw = flow.p_mw - ward.ps_mw - ward.pz_mw * flow.vm_pu**2
    return float(loss_mw + behind_mw[flow.p_mw != 0].sum())
