from dataclasses import replace
from random import Random

import numpy as np
import pytest
from scipy import sparse

import hybrid
from hybrid.runtime.clock import Clock
from hybrid.search.encoding.genome import Space
from hybrid.search.surrogate.kkt import Linearisation
from hybrid.search.surrogate.local_search import LocalSearch
from hybrid.search.surrogate.outside import Outside
from hybrid.search.surrogate.partial_inverse import Factors
from hybrid.search.surrogate.proposer import FIRST_KICKS, Plan, Proposer
from hybrid.search.surrogate.subproblem import Subproblem
from hybrid.solvers.build import build_scorer
from tests.studies import named


def subproblem_of(study, buses):
    scorer, space = build_scorer(study, Clock()), Space(study)
    held = scorer.held()
    rows = space.regions.nearest(study.network.bus_row[37], buses)
    devices = np.flatnonzero(np.isin(space.controlled, rows[: buses // 2]))
    columns = scorer.layout.limited_at(rows)
    system = Linearisation(scorer, held.state, scorer.no_pins, penalised=True)
    subproblem = Subproblem(system, space, space.genome(space.rest), columns, devices)
    return scorer, space, held, subproblem, subproblem.at(subproblem.rest)


@pytest.mark.parametrize("density", [0.002, 0.008, 0.03], ids=["shallow", "between", "deep"])
@pytest.mark.parametrize("small", [0, 200], ids=["two stages", "plain"])
def test_a_partial_inverse_equals_the_dense_one(density, small, monkeypatch):
    monkeypatch.setattr("hybrid.search.surrogate.partial_inverse._SMALL", small)
    random = np.random.default_rng(0)
    matrix = sparse.csr_array(sparse.random_array((200, 200), density=density, rng=random))
    matrix = matrix + sparse.diags_array(random.uniform(1, 2, 200))
    loads = sparse.random_array((200, 4), density=0.02, rng=random, format="csc")
    inverse = np.linalg.inv(matrix.toarray())
    factors = Factors(matrix, random.permutation(200))
    assert factors.project(loads) == pytest.approx(loads.T @ inverse @ loads)
    assert factors.solve(np.ones(200)) == pytest.approx(inverse.sum(axis=1))


def test_the_inverted_last_block_serves_unless_it_is_inexact(monkeypatch):
    monkeypatch.setattr("hybrid.search.surrogate.partial_inverse._SMALL", 0)
    monkeypatch.setattr(
        "hybrid.search.surrogate.partial_inverse._crowded",
        lambda feeds, _: np.arange(feeds.shape[0]) > 40,
    )
    random = np.random.default_rng(0)
    half = sparse.csr_array(sparse.random_array((300, 300), density=0.012, rng=random))
    matrix = half + half.T + sparse.diags_array(random.uniform(5, 6, 300))
    loads = sparse.random_array((300, 4), density=0.02, rng=random, format="csc")
    expected = loads.T @ np.linalg.inv(matrix.toarray()) @ loads
    factors = Factors(matrix, np.arange(300))
    stages = factors._stages
    assert 0 < stages._is_last.sum() < len(stages._is_last)
    assert stages.project(loads, inverted=True) == pytest.approx(expected)
    stages._inverse += random.normal(size=stages._inverse.shape)
    assert factors.project(loads) == pytest.approx(expected)


@pytest.mark.parametrize("buses", [50, 118])
def test_an_estimate_predicts_what_ipopt_finds(buses):
    scorer, space, held, subproblem, start = subproblem_of(
        hybrid.load("ieee118").with_rules(rule=False), buses
    )
    assert len(subproblem.devices) >= 4
    for device in np.flatnonzero(subproblem.devices < len(space.study.taps)):
        step = subproblem.changed(start, device, subproblem.rest[device] + 1)
        levels = space.rest.copy()
        levels[subproblem.devices] = step.levels
        predicted = subproblem.model.predict(step.estimate)
        score = scorer.score(space.settings(levels), scorer.no_pins, predicted)
        change = step.estimate.cost - start.estimate.cost
        assert change == pytest.approx(score.cost - held.cost, rel=0.1, abs=2e-3)
        assert scorer.layout.point(predicted.x).vm == pytest.approx(
            scorer.layout.point(score.state.x).vm, abs=2e-3
        )


def test_the_lower_bounds_that_screen_moves_never_exceed_an_estimate():
    *_, subproblem, start = subproblem_of(hybrid.load("alencar118"), 118)
    lower_bounds = LocalSearch(
        subproblem, np.zeros((len(subproblem.each), 0), int), np.inf, None
    )._lower_bounds(start, np.inf)
    candidates = np.argwhere(lower_bounds < start.merit + 1)
    assert len(candidates) > 20
    for device, level in candidates:
        assert lower_bounds[device, level] <= subproblem.changed(start, device, level).merit + 1e-6


def test_a_step_is_priced_rightly_once_a_limit_outside_may_let_go():
    study = hybrid.load("ieee118").with_rules(rule=False)
    scorer, space = build_scorer(study, Clock()), Space(study)
    held, levels = scorer.held(), space.rest.copy()
    shunt = np.flatnonzero([study.label(device) == "shunt 37" for device in study.devices])
    levels[shunt] += 1
    true = scorer.score(space.settings(levels), scorer.no_pins, held.state).cost - held.cost
    system = Linearisation(scorer, held.state, scorer.no_pins, penalised=True)

    def priced(columns):
        part = Subproblem(system, space, space.genome(space.rest), columns, shunt)
        step = part.at(levels[shunt]).estimate
        return step.cost - part.at(part.rest).estimate.cost, part.model.predict(step)

    own = scorer.layout.limited_at(np.sort(space.regions.nearest(study.network.bus_row[37], 3)))
    price, predicted = priced(own)
    assert price > 2 * true > 0
    released = Outside(scorer, held.state, predicted, scorer.no_pins, own).released
    assert priced(np.union1d(own, released))[0] == pytest.approx(true, abs=0.002)


def test_a_limit_outside_joins_only_if_the_step_breaks_it_further():
    scorer = build_scorer(hybrid.load("ieee118"), Clock())
    held, (old, new) = scorer.held().state, scorer.layout.vm[[10, 20]]

    def beyond(*columns):
        x = held.x.copy()
        x[list(columns)] = scorer.program.upper[list(columns)] + 0.01
        return replace(held, x=x)

    outside = Outside(scorer, beyond(old), beyond(old, new), scorer.no_pins, scorer.layout.vm[:5])
    assert outside.broken.tolist() == [new]


def test_a_limit_outside_does_not_hide_the_gain_of_a_second_step():
    study = named("case_ACTIVSg200")
    scorer, space = build_scorer(study, Clock()), Space(study)
    space.regions.whole, held, genome = False, scorer.held(), space.held()
    core = space.regions.core(int(space.controlled[1]))
    plan = Plan(genome, held.state, genome, core, None, FIRST_KICKS, seed=1)
    assert Proposer(scorer, space).propose(plan).genome.levels[2] == genome.levels[2] - 2


def test_a_steepest_descent_answers_a_kick_and_leaves_it_in_place():
    *_, subproblem, start = subproblem_of(hybrid.load("ieee118").with_rules(rule=False), 118)
    search = LocalSearch(subproblem, np.zeros((len(subproblem.each), 0), int), np.inf, None)
    kicked = subproblem.changed(start, 0, subproblem.rest[0] - 2)
    answered = search._steepest_descent(kicked, fixed=0)
    assert answered.levels[0] == kicked.levels[0]
    assert answered.merit < kicked.merit - 0.5


def test_a_greedy_kick_takes_the_likeliest_change_whatever_the_seed():
    *_, subproblem, start = subproblem_of(hybrid.load("ieee118").with_rules(rule=False), 118)
    partners = np.zeros((len(subproblem.each), 0), int)

    def kicked(seed, greedy):
        search = LocalSearch(subproblem, partners, np.inf, Random(seed))
        search.kick(start, greedy=greedy)
        return int(search._untried.argmin())

    likeliest = LocalSearch(subproblem, partners, np.inf, None)._rate_kicks(start)[0].argmax()
    assert {kicked(seed, True) for seed in range(4)} == {likeliest}
    assert len({kicked(seed, False) for seed in range(4)}) > 1
