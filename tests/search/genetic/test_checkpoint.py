import shutil

import numpy as np
import pytest

import hybrid
from hybrid.search.genetic.evolution import Evolution
from tests.studies import FORMAT1, with_columns


class PowerCutError(Exception):
    pass


def cut_off(study, path, generations, monkeypatch, **options):
    """Leave the checkpoint of a run that dies after so many generations."""
    steps, step = iter(range(generations)), Evolution.step

    def step_or_die(self):
        if next(steps, None) is None:
            raise PowerCutError
        step(self)

    with monkeypatch.context() as patch:
        patch.setattr("hybrid.search.genetic.search._CHECKPOINT_SECONDS", -1)
        patch.setattr(Evolution, "step", step_or_die)
        with pytest.raises(PowerCutError):
            hybrid.solve(study, checkpoint=path, **options)


@pytest.mark.parametrize("generations", [0, 2])
def test_a_resumed_run_ends_as_an_unbroken_one(generations, tmp_path, monkeypatch):
    study, path = hybrid.load("alencar118").with_rules(max_moves=4), tmp_path / "state.npz"
    cut_off(study, path, generations, monkeypatch, seed=5)
    resumed, whole = hybrid.solve(study, checkpoint=path, resume=True), hybrid.solve(study, seed=5)
    assert (resumed.buses, resumed.solves, resumed.options) == (
        whole.buses,
        whole.solves,
        whole.options,
    )
    assert [one.best_mw for one in resumed.generations] == [
        one.best_mw for one in whole.generations
    ]
    assert [one.loss_mw for one in resumed.history] == [one.loss_mw for one in whole.history]
    assert (np.diff([one.seconds for one in resumed.history]) > 0).all()


def test_the_stored_format_1_checkpoint_resumes(tmp_path):
    path = shutil.copy(FORMAT1 / "checkpoint.npz", tmp_path)
    result = hybrid.solve(hybrid.load("ieee14"), checkpoint=path, resume=True)
    assert result.loss_mw == pytest.approx(13.67091, abs=1e-4)
    assert result.options.seed == 7
    assert len(result.generations) > 1


def test_an_earlier_checkpoint_of_a_grid_that_was_read_in_part_begins_anew(tmp_path):
    path, study = shutil.copy(FORMAT1 / "checkpoint.npz", tmp_path), hybrid.load("ieee14")
    whole = with_columns(study, "buses", current_mw=study.network.buses.load_mw / 2)
    result = hybrid.solve(whole, checkpoint=path, resume=True)
    assert result.loss_mw == pytest.approx(hybrid.solve(whole).loss_mw, abs=1e-5)
    assert result.options.seed == 7
    assert any("began anew from its best point" in warning for warning in result.warnings)
    with pytest.raises(hybrid.InputError, match="of another study"):
        hybrid.solve(whole.with_rules(rule=False), checkpoint=path, resume=True)


def test_an_earlier_checkpoint_of_a_grid_with_storage_begins_anew(tmp_path):
    path = shutil.copy(FORMAT1 / "checkpoint.npz", tmp_path)
    study = hybrid.load("ieee14").with_generator(bus=9, mw=0, min_mvar=-10, max_mvar=10)
    study = with_columns(study, "generators", regulates=np.arange(6) < 5)
    result = hybrid.solve(study, checkpoint=path, resume=True)
    assert result.loss_mw == pytest.approx(hybrid.solve(study).loss_mw, abs=1e-5)
    assert any("began anew from its best point" in warning for warning in result.warnings)


def test_a_checkpoint_of_another_study_is_refused_and_kept(tmp_path):
    path, study = shutil.copy(FORMAT1 / "checkpoint.npz", tmp_path), hybrid.load("ieee14")
    for other in (
        hybrid.load("alencar14"),
        hybrid.load("ieee14", vmax=1.06),
        study.with_rules(rule=False),
        with_columns(study, "buses", load_mw=study.network.buses.load_mw * 1.001),
    ):
        with pytest.raises(hybrid.InputError, match="of another study"):
            hybrid.solve(other, checkpoint=path, resume=True)
    assert (tmp_path / "checkpoint.npz").read_bytes() == (FORMAT1 / "checkpoint.npz").read_bytes()


def test_a_missing_or_damaged_checkpoint_is_refused(tmp_path):
    path, whole = tmp_path / "state.npz", (FORMAT1 / "checkpoint.npz").read_bytes()
    with pytest.raises(hybrid.InputError, match="no checkpoint to resume from"):
        hybrid.solve(hybrid.load("ieee14"), checkpoint=path, resume=True)
    for damaged in b"", b"text", whole[:-100], whole[:900] + b"?" + whole[901:]:
        path.write_bytes(damaged)
        with pytest.raises(hybrid.InputError, match="damaged"):
            hybrid.solve(hybrid.load("ieee14"), checkpoint=path, resume=True)
