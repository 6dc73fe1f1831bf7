"""Reading and writing study files."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid.errors import InputError
from hybrid.grid import Rules, Shunt, Tap
from hybrid.io.load import load
from hybrid.io.study.writer import write_study
from tests.io.samples import FORMAT1, STUDY, TEXTS, assert_same_problem, edited, load_saved

BARE = 'format = 1\nnetwork = "four.m"\n'


@pytest.fixture
def read(tmp_path):
    return lambda text, **limits: load_saved(tmp_path, "study.toml", text, **limits)


def test_a_study_of_format_1_keeps_its_meaning():
    study = load(FORMAT1 / "study.toml")
    assert (study.name, study.devices_assumed, study.wants_bound) == ("study", False, True)
    assert study.rules == Rules(rule=True, band=0.005, max_moves=2, branch_limits=True)
    assert (set(study.network.buses.vmin), set(study.network.buses.vmax)) == ({0.95}, {1.05})
    flipped = {"reciprocal": True, "reversed": True}
    assert study.devices == (
        Tap(branch=1, controlled_bus=0, initial=0.98, values=(0.96, 0.98, 1, 1.02)),
        Tap(branch=2, controlled_bus=3, initial=1, values=(0.975, 1, 1.025), **flipped),
        Shunt(bus=3, controlled_bus=0, initial=4, values=(0, 4, 12.5)),
    )


def test_what_a_study_leaves_unsaid_comes_from_the_network(read):
    assert_same_problem(read(BARE), load(FORMAT1 / "four.m"))
    assert read(BARE).devices_assumed
    [shunt] = read(BARE + "[[shunts]]\nbus = 7\nvalues_mvar = [0, 5]").devices
    assert (shunt.initial, shunt.controlled_bus, shunt.can_hold) == (8, 3, False)
    [tap] = read(BARE + "[[taps]]\nfrom = 20\nto = 30\nvalues = [1]\nreciprocal = true").devices
    assert tap.initial == 1 / 0.98


def test_limits_given_to_load_come_first(read):
    buses = read(STUDY, vmax=1.2).network.buses
    assert (set(buses.vmin), set(buses.vmax)) == ({0.95}, {1.2})
    for limits in ({"vmin": 1.1}, {"vmin": 1.1, "vmax": 1}, {"vmax": 0}, {"vmin": float("nan")}):
        with pytest.raises(InputError, match=r"vm(in|ax)"):
            read(STUDY, **limits)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2\nnovelty = 1", "format 2 needs a newer version of hybrid"),
        ("format = 1", "", "the key 'format' is missing"),
        ("format = 1", 'format = "1"', "format must be 1, not the text '1'"),
        ('"four.m"', '"five.m"', r".*five\.m: no such file"),
        ('"four.m"', '"study.toml"', ".*a study file cannot stand in for a network file"),
        ('"four.m"', r'"C:\grids\four.m"', "not valid TOML: .*Windows path"),
        ('"four.m"', r'"grids\four.m"', "network: .*Windows path"),
        ("vmin = 0.95", "vmin = 0,95", "not valid TOML: .*line 6.*decimal point"),
        ("vmin = 0.95", "vmin = 1.1", "limits: vmin 1.1 is above vmax 1.05"),
        ("vmin = 0.95", "v_min = 0.95", "limits: unknown key 'v_min'"),
        ("[[shunts]]", "[[shunt]]", "unknown key 'shunt'"),
        ("values_mvar", "values", "shunt 7: unknown key 'values'"),
        ("[0, 4, 12.5]", "[]", "shunt 7: values_mvar: the list is empty"),
        ("[0, 4, 12.5]", "[0, nan]", "shunt 7: values_mvar: entry 2: should be a finite number"),
        ("[0, 4, 12.5]", str(list(range(1001))), "shunt 7: values_mvar: more values than"),
        ("\nbus = 7", "\nbus = 8", "shunt 8: the network has no bus 8"),
        ("\nbus = 7", "", "shunts entry 1: the key 'bus' is missing"),
        ("controlled_bus = 7", "controlled_bus = 8", "tap 20-30 circuit 2: the network has no bus"),
        ("from = 20\nto = 30", "from = 30\nto = 20", "tap 30-20: .*but one from 20 to 30"),
        ("circuit = 2", "circuit = 3", "tap 20-30 circuit 3: the network has no circuit 3"),
        ("circuit = 2", "", "tap 20-30 is listed twice"),
        ("step = 0.02", "", "tap 20-30: give either values, or all of min, max and step"),
        ("step = 0.02", "step = -0.02", "tap 20-30: step: should be greater than 0"),
        ("step = 0.02", "step = 1e-300", "tap 20-30: it has more values than the limit"),
        ("min = 0.96", "min = 1.1", "tap 20-30: min 1.1 is above max 1.02"),
        ("band = 0.005", "band = -1", "options: the band must be 0 p.u. or more"),
        ("band = 0.005", "band = 0.06", "the band of 0.06 p.u. is wider than half"),
        ("max_moves = 2", "max_moves = 2.5", "options: max_moves: should be a valid integer"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_is_refused_with_its_place(read, old, new, message):
    with pytest.raises(InputError, match=rf"study\.toml: {message}"):
        read(edited(STUDY, (old, new)))


@pytest.mark.parametrize("name", TEXTS)
def test_a_written_study_loads_back_from_another_folder(tmp_path, name):
    study = load_saved(tmp_path, name, TEXTS[name], vmin=0.97)
    (tmp_path / "edits").mkdir()
    write_study(study, tmp_path / "edits" / "mine.toml")
    assert 'network = "../four.' in (tmp_path / "edits" / "mine.toml").read_text()
    assert_same_problem(load(tmp_path / "edits" / "mine.toml"), study)


def test_an_input_is_never_overwritten(read, tmp_path):
    study = read(STUDY)
    for name in ("study.toml", "four.m"):
        with pytest.raises(InputError, match="not overwritten"):
            write_study(study, tmp_path / name)
        assert (tmp_path / name).read_text(encoding="utf-8") == TEXTS[name]
    with pytest.raises(InputError, match="save the network first"):
        write_study(replace(study, sources=()), tmp_path / "other.toml")


def devices(kind, numbers, **fields):
    values = st.sets(numbers, min_size=1, max_size=6).map(sorted).map(tuple)
    rows = st.integers(0, 3)
    return st.builds(kind, controlled_bus=rows, initial=numbers, values=values, **fields)


RATIOS = st.floats(0.5, 1.5) | st.sampled_from([0.9, 0.95, 1.0, 1.05])


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(
    tap=devices(
        Tap, RATIOS, branch=st.integers(0, 3), reciprocal=st.booleans(), reversed=st.booleans()
    ),
    shunt=devices(Shunt, st.floats(-1e3, 1e3), bus=st.integers(0, 3)),
    rules=st.builds(Rules, rule=st.booleans(), max_moves=st.none() | st.integers(0, 9)),
)
def test_any_study_survives_being_written(tmp_path_factory, tap, shunt, rules):
    study = replace(load(FORMAT1 / "four.m"), taps=(tap,), shunts=(shunt,), rules=rules)
    path = tmp_path_factory.getbasetemp() / "written.toml"
    write_study(study, path)
    assert_same_problem(load(path), study)
