"""What probes rule out, against an enumeration of the points that they have to keep."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import hybrid
from hybrid.bound import neighbourhood, solver
from hybrid.bound.neighbourhood import Neighbourhood
from hybrid.bound.probing import KINDS, Probe, probes
from hybrid.bound.solves import Solves
from hybrid.runtime.clock import Clock
from hybrid.solvers.build import build_scorer
from hybrid.verify import verify


def around_initial(device):
    place = int(abs(np.array(device.values) - device.initial).argmin())
    return replace(device, values=device.values[max(place - 2, 0) : place + 3 : 2])


@pytest.fixture(scope="module", params=[0.0, 0.03])
def enumerated(request):
    """Return a study under the rule, and the loss and the levels of each point that it has."""
    study = hybrid.load("ieee14").with_rules(band=request.param)
    study = replace(study, taps=tuple(map(around_initial, study.taps)))
    scorer, points = build_scorer(study, Clock()), []
    for levels in product(*(range(len(device.values)) for device in study.devices)):
        settings, pins = [], scorer.no_pins.copy()
        for device, level in zip(study.devices, levels, strict=True):
            settings.append(value := device.values[level])
            pins[device.controlled_bus] = (
                study.trigger(device, value) or pins[device.controlled_bus]
            )
        if state := scorer.score(np.array(settings), pins).state:
            verdict = verify(study, scorer.layout.point(state.x))
            points += [(verdict.loss_mw, levels)] * (not verdict.faults)
    return study, sorted(points)


def probed(study, cutoff_mw, hops):
    """Probe each position on its own, and return the solves and what is left."""
    solves = Solves(study, "semidefinite", Clock(), None)
    relaxation, whole = solves.relaxation, solves.choices.whole()
    (root,) = solves.least_losses([whole], math.inf)
    asked = [
        (
            Probe(KINDS * control, np.array([position]), 0.5),
            Neighbourhood.around(relaxation, relaxation.nodes_of(control), hops),
        )
        for position, control in enumerate(solves.choices.control)
    ]
    assert all(place.columns.all() for _, place in asked) == (hops == math.inf)
    return solves, lambda: solves.probed(root.priced, whole, cutoff_mw, asked)


@pytest.mark.parametrize("hops", [1, 2, math.inf])
@pytest.mark.parametrize("rank", [0, 2, 5])
def test_each_point_below_the_cutoff_is_kept(enumerated, hops, rank, monkeypatch):
    monkeypatch.setattr(neighbourhood, "_WORTHWHILE", math.inf)
    study, points = enumerated
    below = points[: rank + 1]
    solves, run = probed(study, below[-1][0], hops)
    left = run()
    for _, levels in below:
        assert solves.choices.at_levels(left, np.array(levels))
    if hops == math.inf:
        assert left.allowed.sum() < solves.choices.whole().allowed.sum()


def test_nothing_is_left_below_the_optimum(enumerated):
    study, points = enumerated
    assert probed(study, 0.9 * points[0][0], math.inf)[1]() is None


def test_solves_that_fail_rule_nothing_out(enumerated, monkeypatch):
    study, points = enumerated
    solves, run = probed(study, points[0][0], math.inf)
    monkeypatch.setattr(solver, "MAX_ITERATIONS", 1)
    assert run().equals(solves.choices.whole())


def test_a_part_of_a_move_and_the_end_of_a_wide_blend_are_probed():
    solves = Solves(hybrid.load("ieee14"), "cone", Clock(), None)
    choices, whole = solves.choices, solves.choices.whole()
    weights = 1.0 * (choices.moves == 0)
    assert not list(probes(solves.relaxation, whole, weights))
    own = np.flatnonzero(choices.control == 0)
    weights[own] *= 0.8
    weights[own[-1]] = 0.2
    move, end = probes(solves.relaxation, whole, weights)
    assert move.positions.tolist() == own[choices.side[own] == choices.side[own[-1]]].tolist()
    assert own[-1] in end.positions
    assert len(end.positions) < len(move.positions)
    assert move.weight == end.weight == pytest.approx(0.2)
