import json
import math
import sys
from dataclasses import astuple
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid.errors import InputError
from hybrid.grid import Point, Study
from hybrid.io.load import load
from hybrid.io.pandapower import read_json, read_net
from hybrid.io.study.writer import write_study
from hybrid.verify import verify
from tests.io.nets import flow_loss_mw, pandapower, substation
from tests.io.samples import load_saved, warns


@cache
def saved_substation() -> str:
    return str(pandapower.to_json(substation()))


def assert_agrees(study: Study, net: Any, values: list[float]) -> None:
    """At the voltages that pandapower finds for the net, the study balances and loses the same."""
    buses = read_net(net).network.buses
    verdict = verify(study, Point(buses.vm, buses.va_deg, np.array(values)))
    assert not [fault for fault in verdict.faults if "active balance by" in fault]
    assert verdict.loss_mw == pytest.approx(flow_loss_mw(net), abs=1e-7)
    assert verdict.generation[study.network.bus_row[30]] == pytest.approx(0, abs=1e-6)


def test_a_net_is_read_under_its_own_indices_and_left_unchanged() -> None:
    net = substation()
    before = pandapower.to_json(net)
    study = load(net)
    assert pandapower.to_json(net) == before

    buses = study.network.buses
    assert buses.number.tolist() == [0, 7, 12, 30, 40, 41, 42, 43]
    assert buses.name[-2:] == ("inner node of line 2", "inner node of trafo3w 0")
    assert "closed switches merge buses: 31 into 30" in study.warnings
    assert study.network.branches.rating_mva[0] == pytest.approx(math.sqrt(3) * 110 * 0.6)
    assert study.taps[0].values == pytest.approx(np.linspace(0.97, 1.03, 5) * 20 / 20.5)
    assert (study.shunts[0].initial, study.shunts[0].values) == (1, (0, 1, 2, 3, 4, 5))
    assert_agrees(study, net, study.initial_settings.tolist())


@pytest.mark.parametrize(
    ("table", "cells", "bus"),
    [
        ("trafo", {"tap_step_percent": -1.5}, 12),
        ("trafo", {"tap_side": "lv"}, 12),
        ("trafo3w", {"tap_at_star_point": True}, 40),
        ("trafo3w", {"tap_side": "lv"}, 41),
        ("trafo3w", {"tap_side": "mv", "tap_at_star_point": True}, 40),
    ],
)
def test_a_tap_does_what_it_does_in_pandapower(table: str, cells: dict[str, Any], bus: int) -> None:
    net = substation()
    net.gen["in_service"] = net.dcline["in_service"] = False
    for column, value in cells.items():
        net[table][column] = value
    study = load(net)
    which = ["trafo", "trafo3w"].index(table)
    tap = study.taps[which]
    assert study.network.buses.number[tap.controlled_bus] == bus

    net[table]["tap_pos"] = -2
    moved = read_net(net).network
    values = study.initial_settings.tolist()
    values[which] = moved.branches.ratio[tap.branch]
    assert pytest.approx(values[which]) in (tap.values[0], tap.values[-1])
    assert_agrees(study, net, values)
    rise = (moved.buses.vm - study.network.buses.vm)[tap.controlled_bus]
    assert study.direction(tap) == np.sign(rise / (values[which] - tap.initial))


@pytest.mark.parametrize(
    ("table", "column", "value", "words", "devices"),
    [
        ("trafo", "tap_step_degree", 60.0, "also change an angle are held: trafo 3", 2),
        ("trafo", "tap_max", math.nan, "no tap_min and tap_max are held: trafo 3", 2),
        ("shunt", "p_mw", 0.01, "differs from a larger one's at their bus are held: 1", 3),
        (
            "trafo",
            "tap_changer_type",
            None,
            'set the type to "Ratio" to let them move): trafo 3',
            2,
        ),
        ("trafo", "tap_step_percent", math.nan, "lack a tap_step_percent", 2),
        ("trafo", "tap_side", None, "no tap_side are held: trafo 3", 2),
        ("trafo", "in_service", False, "cut off from the grid is left out, 7.1 MW in all", 1),
        ("load", "const_z_p_percent", 50.0, "generators and storage as well, at buses: 40", 3),
        ("load", "controllable", True, "lack a reactive limit keep their q_mvar: load 0", 3),
        ("gen", "reactive_capability_curve", True, "table lacks are left out: gen 0", 3),
        ("line", "length_km", [30, 0, 4], "no impedance are given a reactance", 3),
    ],
)
def test_what_is_held_or_approximated_is_named(
    table: str, column: str, value: Any, words: str, devices: int
) -> None:
    net = substation()
    net[table][column] = value
    grid = read_net(net)
    assert any(words in warning for warning in grid.warnings)
    assert len(grid.taps + grid.shunts) == devices


def test_large_indices_cost_nothing() -> None:
    net, offset = substation(), 10**9
    pandapower.toolbox.reindex_buses(net, {bus: bus + offset for bus in net.bus.index})
    net.gen.index += 10**12
    large, small = load(net), load(substation())
    assert (large.network.buses.number - offset).tolist() == small.network.buses.number.tolist()
    assert large.network.buses.vm == pytest.approx(small.network.buses.vm)
    assert large.devices == small.devices


def test_a_net_that_does_not_converge_starts_from_shifted_angles() -> None:
    net = substation()
    net.load["q_mvar"] *= 100
    network = read_net(net).network
    assert network.buses.va_deg[network.bus_row[12]] == pytest.approx(5 - 150, abs=10)


def test_locked_devices_stay_locked_and_none_are_assumed() -> None:
    net = substation()
    net.trafo["tap_min"] = net.trafo["tap_max"] = 1
    net.trafo3w["controllable"] = net.shunt["controllable"] = False
    study = load(net)
    assert study.devices == ()
    assert list(map(study.label, study.locked)) == ["tap 0-43", "shunt 30"]


@pytest.mark.parametrize(
    ("table", "controllable", "held"),
    [
        ("ext_grid", False, {7: 1.02}),
        ("ext_grid", math.nan, {7: 1.02}),
        ("ext_grid", "no column", {7: 1.02}),
        ("gen", False, {41: 1.0}),
        ("gen", math.nan, {}),
        ("gen", "no column", {}),
    ],
)
def test_sources_are_held_as_in_its_opf(table: str, controllable: Any, held: Any) -> None:
    net = substation()
    net[table]["controllable"] = controllable
    if controllable == "no column":
        del net[table]["controllable"]
    study = load(net)
    assert {study.network.buses.number[hold.bus]: hold.vm for hold in study.holds} == held
    assert warns(study, "set controllable to True") is bool(held)


def test_limits_give_way_to_a_held_voltage_until_a_study_frees_it(tmp_path: Path) -> None:
    net = substation()
    net.ext_grid["controllable"] = False
    pandapower.to_json(net, str(tmp_path / "net.json"))
    text = 'format = 1\nnetwork = "net.json"\n[[limits.buses]]\nkv = 110\nvmax = 1.01\n'
    held = load_saved(tmp_path, "held.toml", text)
    assert held.network.buses.vmax.tolist() == [1.01, 1.02, 1.05, 1.05, 1.05, 1.05, 1.5, 1.5]
    assert warns(held, "widened to the voltage that is held, at buses: 7 (1.02 p.u.)")

    free = load_saved(tmp_path, "free.toml", text + "[[generators]]\nbus = 7\nfree = true")
    write_study(free, tmp_path / "again.toml")
    for study in (free, load(tmp_path / "again.toml")):
        assert (study.holds, study.network.buses.vmax[1]) == ((), 1.01)
        assert not warns(study, "controllable")


def test_the_source_of_an_extended_ward_keeps_its_voltage_under_given_limits() -> None:
    net = substation()
    pandapower.create_xward(net, 12, 0.5, 0.2, 0.1, 0.2, 2, 30, vm_pu=1.07)
    low, high = load(net, vmin=0.95, vmax=1.05).voltage_range
    assert low[-1] == high[-1] == 1.07


def test_the_limits_of_a_static_generator_are_scaled_with_it() -> None:
    net = substation()
    network = read_net(net).network
    assert network.generators.max_mvar[3] == 0.5 * net.sgen.max_q_mvar[1] == 0.25


def test_a_bus_out_of_service_takes_its_elements_out() -> None:
    net = substation()
    net.bus.loc[[30, 31], "in_service"] = False
    network = load(net).network
    assert {30, 31} <= set(network.buses.number[~network.live_buses].tolist())
    assert not network.buses.shunt_mvar[network.bus_row[30]]


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("ext_grid", "in_service", False, "no slack bus"),
        ("load", "bus", 99, "load 0: its bus, 99, does not exist"),
        ("line", "x_ohm_per_km", math.nan, "line 0: x_ohm_per_km is missing"),
        ("trafo", "tap_max", 10**9, "trafo 3: it has more values than the limit"),
        ("shunt", "max_step", 10**9, "shunt 0: it has more values than the limit"),
    ],
)
def test_faults_name_their_element(table: str, column: str, value: Any, message: str) -> None:
    net = substation()
    net[table][column] = value
    with pytest.raises(InputError, match=message):
        load(net)


def test_an_element_that_is_not_modelled_is_refused() -> None:
    net = substation()
    pandapower.create_tcsc(net, 12, 30, 1, -10, 1.0, 140)
    with pytest.raises(InputError, match="tcsc 0: this kind of element is not modelled"):
        read_net(net)


def test_a_saved_net_gives_the_same_study_with_its_controllers(tmp_path: Path) -> None:
    net = substation()
    pandapower.control.DiscreteTapControl(net, 0, 0.98, 1.02, side="lv", element="trafo3w")
    pandapower.control.DiscreteShuntController(net, 0, 1.0, bus_index=12)
    net.shunt["controllable"] = [True, False]
    pandapower.set_user_pf_options(net, trafo_model="pi")
    (tmp_path / "rede São.JSON").write_text(pandapower.to_json(net), encoding="utf-16")
    saved, direct = load(tmp_path / "rede São.JSON"), load(net)
    np.testing.assert_equal(astuple(saved.network), astuple(direct.network))
    assert saved.devices == direct.devices
    controlled = [device.controlled_bus for device in saved.devices]
    assert saved.network.buses.number[controlled].tolist() == [12, 41, 12]


def test_nothing_that_a_file_names_is_imported(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    (tmp_path / "planted.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    planted = {"_module": "planted", "_class": "Thing", "_object": "{}"}
    content = json.loads(saved_substation())
    buses = json.loads(content["_object"]["bus"]["_object"])
    buses["data"][0][buses["columns"].index("zone")] = planted
    content["_object"]["bus"]["_object"] = json.dumps(buses)
    content["_object"] |= {"name": planted, "extra": planted}
    assert len(read_json(json.dumps(content)).taps) == 2
    assert "planted" not in sys.modules


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"_class": "pandapowerNet",\n "_object": {"bu', "line 2, column 14"),
        ('{"format": 1}', "not a pandapower net"),
        ("[" * 10**5, "nested too deeply"),
        ('{"_class": "pandapowerNet", "_object": {"version": "3.0.0", "bus": 1}}', "table bus"),
    ],
    ids=["truncated", "other", "deep", "table"],
)
def test_malformed_json_is_refused(text: str, message: str) -> None:
    with pytest.raises(InputError, match=message):
        read_json(text)


@settings(max_examples=8, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(["bus", "line", "trafo", "trafo3w", "switch", "shunt", "gen", "dcline"]),
    st.integers(0, 40),
    st.sampled_from([None, -1, 0, 1e300, "text", [], {"_class": "x"}]),
)
@pytest.mark.slow
def test_a_damaged_table_is_read_or_refused(table: str, column: int, value: Any) -> None:
    content = json.loads(saved_substation())
    split = json.loads(content["_object"][table]["_object"])
    split["data"][0][column % len(split["columns"])] = value
    content["_object"][table]["_object"] = json.dumps(split)
    try:
        grid = read_json(json.dumps(content))
        study = Study("damaged", grid.network, grid.taps, grid.shunts)
    except InputError:
        return
    assert all(device.can_hold for device in study.devices)


def test_the_missing_extra_is_named(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setitem(sys.modules, "pandapower", None)
    with pytest.raises(InputError, match="pip install 'pandapower"):
        read_json('{"_class": "pandapowerNet", "_object": {"version": "3.0.0", "bus": 1}}')
