"""The search's compact model is the model that a user is given."""

import numpy as np
import pytest

import hybrid
from hybrid.model.ac import ac_model
from hybrid.solvers.evaluation import row_values
from hybrid.solvers.flatten import flatten
from tests.grid.rows import PARTS, study_with
from tests.studies import named, with_columns


def assert_same_rows(study):
    full, compact = (flatten(ac_model(study, compact=compact)) for compact in (False, True))
    x = full.start + np.random.default_rng(0).uniform(0.01, 0.05, len(full.start))
    assert row_values(compact, x) == pytest.approx(row_values(full, x), rel=1e-11, abs=1e-11)
    for name in ("lower", "upper", "start", "row_lower", "row_upper"):
        assert (getattr(compact, name) == getattr(full, name)).all()


@pytest.mark.parametrize("part", PARTS)
def test_with_each_part_of_a_real_grid(part):
    assert_same_rows(study_with(*PARTS[part]))


@pytest.mark.parametrize("case", ["alencar30", "orpd30", "case300"])
def test_with_taps_fixed_ratios_and_series_capacitors(case):
    assert_same_rows(named(case))


def test_with_ratings_and_phase_shifts():
    study = hybrid.load("ieee14").with_rules(branch_limits=True)
    ratings, shifts = np.linspace(100, 200, 20), np.linspace(-3, 3, 20)
    assert_same_rows(with_columns(study, "branches", rating_mva=ratings, shift_deg=shifts))
