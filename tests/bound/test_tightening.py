"""Narrowed ranges against the points that they have to keep, and the gaps that they close."""

import math
from itertools import product

import numpy as np
import pytest

import hybrid
from hybrid.bound import neighbourhood, proof, solver, tightening
from hybrid.bound.solves import Solves
from hybrid.outcome.incumbent import Incumbent
from hybrid.run.proof import prove
from hybrid.runtime.clock import Clock
from hybrid.solvers.build import build_scorer
from hybrid.verify import verify
from tests.bound.test_relaxation import ROUNDING, lift, margins
from tests.powerflow.grids import branch, bus, generator, written
from tests.studies import named


def enumerated(study):
    """Return the best point, and its loss, at each third position of each device."""
    scorer, points = build_scorer(study, Clock()), []
    for settings in product(*(device.values[1::3] for device in study.devices)):
        if state := scorer.score(np.array(settings), scorer.no_pins).state:
            verdict = verify(study, point := scorer.layout.point(state.x))
            points += [(verdict.loss_mw, point)] * (not verdict.faults)
    return sorted(points, key=lambda pair: pair[0])


@pytest.fixture(scope="module")
def cable(tmp_path_factory):
    """A long cable feeds a ring. The plant at 6 has to give MVAr, which the relaxation burns."""
    buses = [bus(1, 3), bus(2, mw=90, mvar=-20), bus(3, mw=60), bus(4, mw=70, mvar=10)]
    buses += [bus(5, mw=30, mvar=10), bus(6, 2)]
    branches = [branch(1, 2, 0.02, 0.08), branch(2, 3, 0.02, 0.1), branch(3, 4, 0.03, 0.1)]
    branches += [branch(4, 1, 0.03, 0.15), branch(4, 5, 0.002, 0.1, 1.02)]
    branches += [branch(3, 6, 0, 0.05, 0.98), branch(6, 2, 0.2, 2)]
    units = [generator(1), generator(6, mw=50, q=(90, 150))]
    path = tmp_path_factory.mktemp("cable") / "cable.m"
    study = written(path, buses, units, branches).with_rules(rule=False)
    return study, enumerated(study)


@pytest.mark.parametrize("hops", [1, math.inf])
def test_each_point_below_the_cutoff_is_kept(cable, hops, monkeypatch):
    monkeypatch.setattr(neighbourhood, "_WORTHWHILE", math.inf if hops == 1 else 0)
    study, points = cable
    below = points[: len(points) // 2]
    cutoff_mw, solves = below[-1][0], Solves(study, "semidefinite", Clock(), None)
    domain, reach = solves.choices.whole(), np.full(len(study.network.branches), hops)
    (root,) = solves.least_losses([domain], math.inf)
    (tasks,) = solves.burning_tasks([(root.priced, reach)], cutoff_mw, 2)
    assert any(task.place.columns.all() == (hops > 1) for task in tasks)
    for _ in range(2):  # the second round builds on the cuts of the first
        (domain,) = solves.narrowed([(domain, tasks)])
    assert np.isfinite(domain.flows).sum() >= 8
    program = solves.relaxation.program(domain)
    assert len(below) > 5
    for _, point in below:
        x = lift(study, point, solves.relaxation)
        for block in (*program.blocks, *(task.below_cutoff for task in tasks)):
            assert (margins(block, x) >= -ROUNDING).all()


def test_tightening_closes_what_no_split_can(cable, monkeypatch):
    study, points = cable
    least_mw = hybrid.solve(study).loss_mw
    assert least_mw <= points[0][0]

    def proven():
        incumbent = Incumbent(study, Clock())
        incumbent.offer(points[-1][1])
        return prove(incumbent, gap=0.05)

    assert 0 < proven().gap_percent(least_mw) <= 0.05
    monkeypatch.setattr(tightening, "LEAST_BURN", math.inf)
    monkeypatch.setattr(proof, "PATIENCE_SECONDS", 0)
    stalled = proven()
    assert stalled.ending == "stalled"
    assert stalled.gap_percent(least_mw) > 1
    assert "settings fixed, the network's relaxation leaves" in stalled.message


def test_solves_that_fail_narrow_nothing(cable, monkeypatch):
    study, points = cable
    solves = Solves(study, "semidefinite", Clock(), None)
    whole = solves.choices.whole()
    (root,) = solves.least_losses([whole], math.inf)
    (tasks,) = solves.burning_tasks([(root.priced, np.ones(7))], points[0][0], 1)
    monkeypatch.setattr(solver, "MAX_ITERATIONS", 2)
    assert tasks
    (left,) = solves.narrowed([(whole, tasks)])
    assert left.equals(solves.relaxation.propagation.narrowed(whole))


@pytest.mark.slow
def test_the_new_england_grid_is_proven():
    result = hybrid.solve(named("case39"), gap=0.1)
    assert result.bound.ending == "gap"
