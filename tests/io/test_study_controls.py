"""What a study file says of limits, holds and locks, and how that is written back."""

import pytest

import hybrid
from hybrid.errors import InputError
from hybrid.grid import Hold, Rules
from hybrid.io.study.writer import write_study
from tests.io.samples import assert_same_problem, load_saved

# Its buses are 30, 10, 20 and 7, with generators at 10 and 20.
BARE = 'format = 1\nnetwork = "four.m"\n'
LIMITS = """
[limits]
vmin = 0.92
[[limits.buses]]
bus = 7
vmax = 1.02
[[limits.buses]]
kv = 69
vmin = 0.96
vmax = 1.03
"""
HOLDS = "[[generators]]\nbus = 10\nvm = 1.02\n[[generators]]\nbus = 20\nmvar = 12\n"
OPTIONS = "[options]\ntie_parallel = true\nrebalance = true\nobjective = 0.25\n"
TAP = "[[taps]]\nfrom = 20\nto = 30\ncircuit = 2\ninitial = 1.01\nvalues = [0.99, 1.01]\n"
DEVICES = {
    '[devices]\nlock = ["Tap  20-30 circuit 1"]\n': (["shunt 7"], ["tap 20-30"]),
    '[devices]\nlock = ["taps", "shunts"]\n': ([], ["tap 20-30", "shunt 7"]),
    f'[devices]\nkeep = true\nlock = ["taps"]\nunlock = ["tap 20-30"]\n{TAP}': (
        ["tap 20-30", "shunt 7"],
        ["tap 20-30 circuit 2"],
    ),
    f"[devices]\nkeep = true\n{TAP}": (["tap 20-30", "tap 20-30 circuit 2", "shunt 7"], []),
    TAP: (["tap 20-30 circuit 2"], []),
}


@pytest.fixture
def read(tmp_path):
    return lambda text, **limits: load_saved(tmp_path, "study.toml", BARE + text, **limits)


def labels(study):
    return [list(map(study.label, devices)) for devices in (study.devices, study.locked)]


def assert_survives_writing(study, folder):
    write_study(study, folder / "again.toml")
    again = hybrid.load(folder / "again.toml")
    assert_same_problem(again, study)
    assert (again.holds, again.locked) == (study.holds, study.locked)


def test_a_narrower_limit_replaces_a_wider_one_and_a_given_one_replaces_all(read):
    buses = read(LIMITS).network.buses
    assert buses.base_kv.tolist() == [69, 230, 230, 69]
    assert buses.vmin.tolist() == [0.96, 0.92, 0.92, 0.96]
    assert buses.vmax.tolist() == [1.03, 1.06, 1.06, 1.02]
    buses = read(LIMITS, vmax=1.1).network.buses
    assert (buses.vmin.tolist(), set(buses.vmax)) == ([0.96, 0.92, 0.92, 0.96], {1.1})


def test_a_solution_keeps_the_holds_and_the_limits(read):
    study = read(LIMITS + HOLDS)
    assert study.holds == (Hold(bus=1, vm=1.02), Hold(bus=2, mvar=12))
    result = hybrid.solve(study.with_rules(rule=False), method="round")
    slack, other = result.generators
    assert (slack.vm, other.mvar) == pytest.approx((1.02, 12), abs=1e-4)
    assert result.buses[3].vm <= 1.02 + 1e-6


def test_the_options_are_the_rules(read):
    assert read(OPTIONS).rules == Rules(tie_parallel=True, rebalance=True, objective=0.25)
    assert read('[options]\nobjective = "deviation"').rules.objective == "deviation"


@pytest.mark.parametrize("text", DEVICES)
def test_devices_are_locked_and_added_without_retyping_the_rest(read, text):
    assert labels(read(text)) == list(DEVICES[text])


def test_a_listed_device_is_locked_at_its_initial_value(read):
    study = read(f'[devices]\nlock = ["taps"]\n{TAP}')
    assert study.network.branches.ratio.tolist() == [1, 0.98, 1.01, 1]


@pytest.mark.parametrize("text", [LIMITS, HOLDS, OPTIONS, *DEVICES])
@pytest.mark.parametrize("given", [{}, {"vmin": 0.93}])
def test_a_written_study_says_the_same(read, tmp_path, text, given):
    assert_survives_writing(read(text, **given), tmp_path)


def test_a_scaled_load_is_not_lost_in_writing(read, tmp_path):
    with pytest.raises(InputError, match="no load factor"):
        write_study(read("").with_load(0.5), tmp_path / "again.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[limits.buses]]\nkv = 138\nvmin = 1", "at 138 kV: .*its levels are 230, 69 kV"),
        ("[[limits.buses]]\nbus = 8\nvmin = 1", "the limits of bus 8: the network has no bus 8"),
        ("[[limits.buses]]\nbus = 7\nkv = 69\nvmin = 1", "give either bus or kv"),
        ("[[limits.buses]]\nbus = 7", "give vmin, vmax or both"),
        ("[[limits.buses]]\nbus = 7\nvmin = 1\n" * 2, "vmin is given twice"),
        ("[[limits.buses]]\nbus = 7\nvmin = 1.2", "bus 7: vmin 1.2 is above vmax 1.05"),
        ("[[generators]]\nbus = 7\nvm = 1", "at bus 7: none is in service"),
        ("[[generators]]\nbus = 8\nvm = 1", "at bus 8: the network has no bus 8"),
        ("[[generators]]\nbus = 10\nvm = 1.2", "1.2 p.u. cannot be held within the limits"),
        ("[[generators]]\nbus = 10\nvm = 1\nmvar = 0", "give one of vm, mvar and free"),
        ("[[generators]]\nbus = 10\nfree = true", "nothing to free"),
        ("[[generators]]\nbus = 10\nvm = 1\n" * 2, "listed twice"),
        ("[generators]\nbus = 10", "generators: should be a valid list, not a table"),
        ('[devices]\nlock = ["tap 30-20"]', "lock: 'tap 30-20' names no device"),
        ('[devices]\nunlock = ["tap 10-20"]', "unlock: .*keep = true"),
        ('[devices]\nlock = ["taps"]\nunlock = ["taps"]', "under both lock and unlock"),
        ('[options]\nobjective = "cost"', "options: the objective is loss, deviation"),
        ("[options]\nobjective = true", "options: objective: should be a valid number"),
    ],
)
def test_an_entry_that_matches_nothing_or_makes_no_sense_is_refused(read, text, message):
    with pytest.raises(InputError, match=rf"study\.toml: .*{message}"):
        read(text)
