"""Each cone's algebra, against what defines it."""

import numpy as np
import pytest

from hybrid.bound.cones import SCALINGS, hermitian

ROWS = {"nonnegative": 1, "second-order": 4, "semidefinite": 16}


def depth(cone, vectors):
    """How far inside its cone each vector lies: its least eigenvalue."""
    if cone == "semidefinite":
        return np.linalg.eigvalsh(hermitian(vectors))[:, 0]
    return vectors[:, 0] - np.linalg.norm(vectors[:, 1:], axis=1)


@pytest.fixture(params=ROWS)
def scaled(request):
    cone, rng = request.param, np.random.default_rng(0)
    kind, pair = SCALINGS[cone], rng.normal(size=(2, 50, ROWS[cone]))
    s, z = (one + np.outer(0.1 - depth(cone, one), kind.unit(ROWS[cone])) for one in pair)
    return cone, s, z, kind(s, z), rng.normal(size=pair.shape)


def test_a_slack_and_its_multiplier_meet_in_one_point(scaled):
    _, s, z, scaling, _ = scaled
    assert scaling.of_slacks(s[:, None])[:, 0] == pytest.approx(scaling.point, abs=1e-9)
    assert scaling.multiplier(scaling.point) == pytest.approx(z, abs=1e-9)


def test_the_longest_share_of_a_step_ends_on_the_edge_of_a_cone(scaled):
    cone, _, _, scaling, steps = scaled
    for step, overshoot in zip(steps, scaling.overshoots(steps), strict=True):
        assert depth(cone, scaling.point + step / overshoot).min() == pytest.approx(0, abs=1e-9)


def test_centring_divides_by_the_point(scaled):
    _, _, _, scaling, (step, _) = scaled
    assert scaling.centred(0, scaling.point, step) == pytest.approx(-step, abs=1e-9)
    inverse = scaling.centred(1, 0 * step, step)
    assert scaling.centred(1, scaling.point, inverse) == pytest.approx(0 * step, abs=1e-9)


def test_the_depth_is_the_distance_to_the_edge_along_the_unit(scaled):
    _, s, _, scaling, _ = scaled
    assert scaling.depths(s) == pytest.approx(0.1)
    assert scaling.depths(s - scaling.unit(s.shape[1])) == pytest.approx(-0.9)
