"""Where the rule lets nothing move, the result says what another option gives."""

import re

import numpy as np
import pytest

import hybrid
from tests.powerflow import grids
from tests.studies import with_columns


@pytest.fixture
def blocked(tmp_path):
    study = grids.fixed_source(tmp_path / "grid.m")
    return with_columns(study, "buses", vmin=np.array([1.02, 0.9, 0.93]))


def test_each_option_gives_what_is_said_of_it(blocked):
    result = hybrid.solve(blocked)
    cause, banded, free = result.advice
    assert result.moves == 0
    assert re.search(r"tap 2-3 .* bus 3 must be at its Vmin of 0\.93", cause)
    band, loss = map(float, re.match(r"--band (\S+) gives (\S+) MW", banded).groups())
    assert hybrid.solve(blocked, band=band).loss_mw == pytest.approx(loss, abs=1e-4)
    assert loss < result.loss_mw
    assert free.startswith("--no-rule gives 1.3122 MW with 1 move")


def test_nothing_is_tried_where_the_rule_is_not_in_the_way(blocked, monkeypatch):
    monkeypatch.setattr("hybrid.run.advice.short_search", None)
    for study, options in ("ieee14", {}), (blocked, {"max_moves": 0}), (blocked, {"rule": False}):
        assert hybrid.solve(study, **options).advice == ()
