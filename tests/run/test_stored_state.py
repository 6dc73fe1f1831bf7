"""The state that a file stores does not decide the outcome."""

import numpy as np
import pytest

import hybrid
from tests.powerflow import grids
from tests.studies import FORMAT1, with_columns


def scrambled(study, seed):
    random = np.random.default_rng(seed)
    buses, units = study.network.buses, study.network.generators
    vm, va_deg = random.uniform(0, 2, len(buses)), random.uniform(-180, 180, len(buses))
    study = with_columns(study, "buses", vm=vm, va_deg=va_deg)
    return with_columns(study, "generators", mvar=random.uniform(-500, 500, len(units)))


def one_step_down(problem, rng):
    problem.score([max(device.initial_level - 1, 0) for device in problem.devices])


@pytest.mark.parametrize(
    ("case", "method", "seeds"),
    [
        ("ieee30", "ga", 2),
        ("ieee30", "round", 3),
        ("ieee30", one_step_down, 3),
        ("ieee14", hybrid.Genetic(population=4, generations=2, local_search=False), 2),
        (FORMAT1 / "four.m", "bonmin", 1),
    ],
)
def test_a_scrambled_state_gives_the_same_loss(case, method, seeds):
    study = hybrid.load(case).with_rules(rule=method in ("ga", "bonmin"))
    expected = hybrid.solve(study, method=method).loss_mw
    assert expected
    for seed in range(seeds):
        found = hybrid.solve(scrambled(study, seed), method=method).loss_mw
        assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("method", ["ga", "round"])
@pytest.mark.parametrize(
    ("grid", "loss_mw"), [(grids.feeder_with_new_busbar, 1.7852), (grids.feeder_with_shift, 1.6369)]
)
def test_a_state_that_is_far_from_any_solution(tmp_path, grid, loss_mw, method):
    result = hybrid.solve(grid(tmp_path / "grid.m"), method=method)
    assert result.loss_mw == pytest.approx(loss_mw, abs=1e-4)
