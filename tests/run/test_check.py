"""Whatever number of a stored outcome is changed, `check` finds a fault or names the field."""

import re
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

import hybrid
from hybrid.outcome.records.bound import Bound
from hybrid.outcome.records.diagnosis import Diagnosis
from hybrid.powerflow.rebalance import at_shares, shares_of
from hybrid.runtime.clock import Clock
from hybrid.search.problem.dispatch import dispatched_to_optimise
from tests.studies import FORMAT1, with_columns

IEEE14 = hybrid.load("ieee14")
RATED = with_columns(IEEE14, "branches", rating_mva=np.full(20, 30.0))


def changed(value):
    """Yield the path to each number and flag in a value, and the value with that one changed.

    Of a table, the first row and the last stand for all.
    """
    if isinstance(value, bool):
        yield (), not value
    elif isinstance(value, int | float):
        yield (), value + (1 if isinstance(value, int) else 0.05)
    elif is_dataclass(value):
        for name in (one.name for one in fields(value)):
            for path, new in changed(getattr(value, name)):
                yield (name, *path), replace(value, **{name: new})
    elif isinstance(value, dict):
        for key, entry in value.items():
            for path, new in changed(entry):
                yield path, value | {key: new}
    elif isinstance(value, tuple) and value:
        for place in {0, len(value) - 1}:
            for path, new in changed(value[place]):
                yield path, (*value[:place], new, *value[place + 1 :])


def unnoticed(study, outcome):
    sound = hybrid.check(study, outcome)
    assert sound == ()
    named = set(re.findall(r"\w+", " ".join(sound.notes).replace("the hours", "")))
    missed, tried = set(), 0
    for path, false in changed(outcome):
        if not named & {path[0], path[-1]}:
            tried += 1
            try:
                found = hybrid.check(study, false)
                if not found and f"file's {path[-1]} is not" not in " ".join(found.notes):
                    missed.add(path)
            except hybrid.InputError:  # such as a bus that the grid does not have
                pass
    assert tried > 50
    return missed


@pytest.mark.parametrize("options", [{}, {"rebalance": True, "objective": 0.5, "rule": False}])
def test_each_number_of_a_result_is_checked_or_named(options):
    result = hybrid.solve(RATED, **options)
    assert result.overloads
    assert unnoticed(RATED, result) == set()


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"max_actions": 6, "reserve": 0.1, "objective": "l-index"},
        {"outages": ["branch 4-5", "branch 7-8", "generator 6"]},
    ],
)
@pytest.mark.slow
def test_so_is_each_number_of_its_actions_and_outages(options):
    result = hybrid.solve(RATED, rule=False, **options)
    assert result.steps or result.outages
    assert unnoticed(RATED, result) == set()


@pytest.mark.slow
def test_each_number_of_a_schedule_is_checked_or_named():
    day = hybrid.schedule(RATED, [0.9, 1.0], method="greedy", rebalance=True)
    assert unnoticed(RATED, day) == set()


@pytest.fixture(scope="module")
def result():
    return hybrid.solve(RATED)


def test_what_is_named_is_only_what_the_point_does_not_tell(result):
    named = set(re.findall(r"\w+", " ".join(hybrid.check(RATED, result).notes)))
    assert {"relaxed_mw", "seconds", "history"} <= named
    assert not named & {"loss_mw", "present_mw", "generators", "buses", "overloads", "bound"}


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"bound": Bound(loss_mw=13.68, relaxation="cone", seconds=1)}, "no loss is below 13.68"),
        ({"diagnosis": Diagnosis(obstacle="rule", explanation="", proven=True)}, "and has one"),
        ({"overloads": ()}, "from 1 to 2 circuit 1 in overloads is missing"),
        ({"loss_mw": None}, "states no loss_mw"),
    ],
)
def test_a_claim_that_contradicts_the_point_is_a_fault(result, change, fault):
    assert any(fault in found for found in hybrid.check(RATED, replace(result, **change)))


def test_a_gap_that_the_bound_does_not_give_is_a_fault(result):
    bound = Bound(loss_mw=13.0, relaxation="cone", seconds=1, ending="gap")
    (found,) = hybrid.check(
        RATED, replace(result, bound=bound, options=replace(result.options, gap=1.0))
    )
    assert "a gap of 1 % is proven, and has 4.91 %" in found


def test_false_set_points_are_found_in_a_file_of_the_first_release():
    stored = hybrid.read_result(FORMAT1 / "result.json")
    false = replace(stored, generators=tuple(replace(one, vm=1.2) for one in stored.generators))
    assert len(hybrid.check(IEEE14, false)) == len(stored.generators)


def test_wider_limits_than_the_recorded_ones_are_no_fault(result):
    found = hybrid.check(hybrid.load("ieee14", vmin=0.9), replace(result, overloads=()))
    assert found == ()
    assert "The file's vmin is not the study's, and is not vouched for." in found.notes


def test_outputs_that_are_not_the_rebalanced_ones_are_a_fault():
    grid = with_columns(IEEE14, "generators", min_mw=np.zeros(5), max_mw=np.full(5, 300.0))

    def claimed_as_rebalanced(study):
        found = hybrid.solve(study, rule=False, rebalance=False)
        return hybrid.check(grid, replace(found, options=replace(found.options, rebalance=True)))

    study = dispatched_to_optimise(grid.with_rules(rebalance=True), Clock())
    network = study.network
    assert claimed_as_rebalanced(study) == ()
    assert any("its island's share of" in one for one in claimed_as_rebalanced(grid))
    share = shares_of(network, network.sum_at_buses(network.generators.mw))
    assert any("dispatches" in one for one in claimed_as_rebalanced(at_shares(study, 1.1 * share)))


def test_a_period_lasts_until_the_next_begins():
    day = hybrid.read_result(FORMAT1 / "schedule.json")
    first = replace(day.periods[0], hours=1.0)
    short = replace(day, periods=(first, day.periods[1]), held_mwh=None, no_rule_mwh=None)
    short = replace(short, energy_mwh=day.energy_mwh - 5 * first.loss_mw)
    (fault,) = hybrid.check(hybrid.load(FORMAT1 / "four.m"), short)
    assert fault == "period 1 (00:00): it claims to last 1 h, and the next begins at 06:00"
