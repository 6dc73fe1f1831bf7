"""Many regions' proposals under one NLP."""

from random import Random

import numpy as np
import pytest

import hybrid
from hybrid.outcome.incumbent import Incumbent
from hybrid.runtime.clock import Clock
from hybrid.search.genetic.evolution import Evolution, State
from hybrid.search.problem import merge
from hybrid.search.problem.evaluator import build_evaluator
from hybrid.search.problem.merge import cost_change, merged
from hybrid.search.problem.trust import TrustRegion
from hybrid.search.surrogate.proposer import Proposal
from tests.studies import split_into_regions


@pytest.fixture
def evaluator(monkeypatch):
    split_into_regions(monkeypatch)
    return build_evaluator(Incumbent(hybrid.load("ieee118").with_rules(rule=False), Clock()))


def stepped(evaluator, held, label, steps):
    study, levels = evaluator.space.study, held.genome.levels.copy()
    levels[[study.label(device) for device in study.devices].index(label)] += steps
    return Proposal(evaluator.space.genome(levels), held.solution, gain=1.0)


def test_regions_cover_every_bus_once(evaluator):
    cores = list(evaluator.space.regions.cover(np.arange(118), least=1))
    assert sorted(np.concatenate(cores)) == list(range(118))
    assert max(map(len, cores)) == 30


def test_the_shares_of_a_change_of_cost_add_up(evaluator):
    held = evaluator.score_held()
    (child,) = evaluator.evaluate([stepped(evaluator, held, "tap 8-5", 3)])
    shares = cost_change(evaluator.scorer.bridge, held.solution, child.solution)
    assert shares.sum() == pytest.approx(child.score.cost - held.score.cost, rel=1e-3)


def test_a_false_gain_is_undone_although_the_merge_gains_overall(evaluator, monkeypatch):
    held = evaluator.score_held()
    good, bad = stepped(evaluator, held, "tap 26-25", 2), stepped(evaluator, held, "tap 68-69", 2)
    alone = [evaluator.jobs.score(one).cost - held.score.cost for one in (good, bad)]
    assert alone[0] < sum(alone) < 0
    monkeypatch.setattr(evaluator, "propose", lambda plans: [good, bad])
    both, kept = merged(evaluator, held, [None], TrustRegion(evaluator.space))
    assert (both.moves, kept.genome.key) == (2, good.genome.key)


def test_a_change_that_breaks_a_limit_is_undone_and_no_other(evaluator, monkeypatch):
    held = evaluator.score_held()
    good, bad = stepped(evaluator, held, "tap 26-25", 2), stepped(evaluator, held, "tap 68-69", 2)
    effects = iter([([0.0, 1e-3], [-20.0, 30.0])])  # as the price of a limit distorts the gains
    true_effects = merge._effects
    monkeypatch.setattr(
        merge, "_effects", lambda *given: np.array(next(effects, None) or true_effects(*given))
    )
    monkeypatch.setattr(merge, "_MINOR", -np.inf)
    monkeypatch.setattr(evaluator, "propose", lambda plans: [good, bad])
    _, kept = merged(evaluator, held, [None], TrustRegion(evaluator.space))
    assert kept.genome.key == good.genome.key


def test_fruitless_regions_overlap_and_look_beyond_their_trust_radius(evaluator, monkeypatch):
    held, generations = evaluator.score_held(), []
    monkeypatch.setattr(evaluator, "propose", lambda plans: generations.append(plans) or [])
    count = len(evaluator.space.buses)
    state = State(Random(0), [held], [], np.zeros(count, dtype=np.int64), [], np.ones(count))
    evolution = Evolution(evaluator, state, hybrid.Genetic())
    while not evolution.stalled:
        evolution.step()
    first, *later = ([plan.core for plan in plans] for plans in generations)
    assert np.bincount(np.concatenate(first)).max() == 1
    assert max(np.bincount(np.concatenate(cores)).max() for cores in later) > 1
    assert {plan.radius for plan in generations[0]} == {1}
    assert 2 < generations[-1][0].radius < 3


def test_the_trust_region_shrinks_only_around_a_change_that_was_far_off(evaluator):
    space, trust = evaluator.space, TrustRegion(evaluator.space)
    trust.judge(8 * (np.arange(space.size) == 0), violation=0.1, gain=1)
    assert [trust.radius(space.controlled[[device]]) for device in (0, 1)] == [4, np.inf]


def test_without_the_rule_the_search_by_regions_never_falls_behind_rounding(evaluator):
    study = evaluator.space.study
    rounded, first = (
        hybrid.solve(study, method="round"),
        hybrid.solve(study, method=hybrid.Genetic(generations=0)),
    )
    assert first.loss_mw <= rounded.loss_mw < rounded.held_mw
    assert first.relaxed_mw == rounded.relaxed_mw
