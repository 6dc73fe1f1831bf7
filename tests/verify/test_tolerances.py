"""A feeder whose loads are tiny beside its MVA base is held to a finer balance."""

import numpy as np
import pytest

import hybrid
from hybrid.outcome.restore import point_of
from hybrid.verify import POWER_TOLERANCE, balance_tolerances, verify
from tests.studies import named, with_columns


@pytest.fixture(scope="module")
def feeder():
    study = named("case15nbr")
    return study, hybrid.solve(study, gap=0.2)


def with_more_load(study, per_unit):
    network = study.network
    more_mw = per_unit * network.base_mva * network.load_buses
    return with_columns(study, "buses", load_mw=network.buses.load_mw + more_mw)


@pytest.mark.parametrize("name", ["ieee14", "ieee30", "orpd30", "ieee118"])
def test_a_transmission_grid_has_the_usual_tolerance(name):
    assert set(balance_tolerances(hybrid.load(name).network)) == {POWER_TOLERANCE}


def test_a_point_that_leaves_out_a_hundredth_of_the_load_is_refused(feeder):
    study, result = feeder
    heavier, point = with_more_load(study, 0.9 * POWER_TOLERANCE), point_of(study, result)
    assert heavier.network.buses.load_mw.sum() > 1.01 * study.network.buses.load_mw.sum()
    assert "misses the active balance by 0.0009 MW" in verify(heavier, point).faults[0]
    assert not verify(heavier, point, coarse=True).faults


def test_such_a_stored_result_still_passes_with_a_note(feeder):
    study, result = feeder
    assert not any("more exact" in note for note in hybrid.check(study, result).notes)
    found = hybrid.check(with_more_load(study, 0.1 * POWER_TOLERANCE), result)
    assert not any("balance" in fault for fault in found)
    assert any("a new run would be more exact: bus 2 misses" in note for note in found.notes)
    assert "balance" in hybrid.check(with_more_load(study, 2 * POWER_TOLERANCE), result)[0]


def test_the_proof_closes_and_covers_a_point_that_uses_the_finer_tolerance(feeder):
    study, result = feeder
    assert result.bound.ending == "gap"
    lighter = with_more_load(study, -0.99 * np.min(balance_tolerances(study.network)))
    verdict = verify(study, point_of(lighter, hybrid.solve(lighter)))
    assert not verdict.faults
    assert result.bound.loss_mw <= verdict.loss_mw < result.loss_mw
