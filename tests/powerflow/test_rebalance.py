"""A new dispatch, and the warnings that point to one."""

import numpy as np
import pytest

import hybrid
from hybrid.grid import Point
from hybrid.powerflow import cautions, power_flow, rebalanced
from hybrid.verify import verify
from tests.powerflow import grids
from tests.powerflow.grids import branch, bus, generator
from tests.studies import FORMAT1, with_columns


def warnings_of(study, point):
    return cautions(study, point, verify(study, point))


def test_each_island_runs_at_one_share_that_covers_its_load_and_loss(tmp_path):
    buses = [bus(1, 3), bus(2, 2, mw=150), bus(3, 3), bus(4, 2, mw=30)]
    ranges = (10, 110), (40, 240), (0, 20), (0, 20)
    units = [generator(at, vm=1, p=limits) for at, limits in enumerate(ranges, 1)]
    lines = [branch(1, 2, 0.02, 0.08), branch(3, 4, 0.02, 0.08)]
    study = rebalanced(grids.written(tmp_path / "grid.m", buses, units, lines))
    mw, (low, high) = study.network.generators.mw, np.transpose(ranges)
    shares = (mw - low) / (high - low)
    assert shares[[0, 2]] == pytest.approx(shares[[1, 3]])
    assert shares[[0, 2]] == pytest.approx([1 / 3, 3 / 4], abs=0.005)
    assert verify(study, power_flow(study)).generation.real == pytest.approx(mw, abs=1e-3)
    assert np.array_equal(rebalanced(study).network.generators.mw, mw)


def test_rebalancing_refuses_what_it_cannot_do(tmp_path):
    study = grids.short_of_generation(tmp_path / "grid.m", most=100)
    with pytest.raises(hybrid.InputError, match=r"about 200\.\d MW .* give 0\.0 to 150\.0 MW"):
        rebalanced(study)
    with pytest.raises(hybrid.InputError, match="the file gives none at bus 2"):
        rebalanced(with_columns(study, "generators", max_mw=np.array([50, np.inf])))


def test_a_slack_beyond_its_limit_is_named_with_both_figures(tmp_path):
    study = grids.short_of_generation(tmp_path / "grid.m")
    (warning,) = warnings_of(study, power_flow(study))
    assert warning.startswith("slack bus 1 gives 187.3 MW, above its Pmax of 50 MW; --rebalance")
    study = rebalanced(study)
    assert not warnings_of(study, power_flow(study))


def test_parallel_transformers_are_named_once_they_move_apart():
    study = hybrid.load(FORMAT1 / "four.m")
    present = power_flow(study)
    assert not warnings_of(study, present)
    moved = np.r_[study.taps[0].values[0], present.settings[1:]]
    pulled = Point(present.vm, present.va_deg, moved)
    assert "tap 20-30 at 0.905" in warnings_of(study, pulled)[-1]
