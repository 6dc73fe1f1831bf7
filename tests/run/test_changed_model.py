"""A user's constraints, variables and objective reach every method."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pyomo.core as pyo
import pytest

import hybrid
from tests.studies import split_into_regions

STUDY = hybrid.load("orpd30").with_rules(rule=False)
RULED = hybrid.load("ieee14")


def with_spread(study=STUDY, weight=300):
    model = hybrid.build_model(study)
    model.spread = pyo.Var(bounds=(0, 1))
    model.within = pyo.ConstraintList()
    for vm in model.vm.values():
        model.within.add(vm - 1 <= model.spread)
        model.within.add(1 - vm <= model.spread)
    model.objective.set_value(model.loss_mw + weight * model.spread)
    return model


def capped(study=RULED):
    model = hybrid.build_model(study)
    model.cap = pyo.Constraint(expr=model.vm[2] <= 1.03)
    return model


def spread_objective(result):
    return result.loss_mw + 300 * max(abs(bus.vm - 1) for bus in result.buses)


def at_random(problem, rng):
    while True:
        problem.score([rng.integers(len(device.values)) for device in problem.devices])


def test_the_search_reaches_bonmins_objective():
    result = hybrid.solve(STUDY, model=with_spread())
    assert result.objective == pytest.approx(9.7669, abs=2e-3)
    assert result.history[-1].objective == result.objective
    assert result.relaxed_objective <= result.objective <= result.held_objective
    assert result.held_mw < result.held_objective
    assert (result.options.changed_model, result.options.own_objective) == (True, "minimise")


@pytest.mark.parametrize(
    "method", ["round", "bonmin", hybrid.Genetic(local_search=False, population=4), at_random]
)
def test_each_method_reports_the_models_objective(method):
    budget = {} if method == "bonmin" else {"max_solves": 8}
    result = hybrid.solve(STUDY, model=with_spread(), method=method, **budget)
    assert result.objective == pytest.approx(spread_objective(result), abs=1e-4)


def test_an_unchanged_model_gives_the_very_same_answer():
    study = RULED.with_rules(objective=0.9)
    given, plain = hybrid.solve(study, model=hybrid.build_model(study).clone()), hybrid.solve(study)
    assert (given.objective, given.buses, given.options) == (
        plain.objective,
        plain.buses,
        plain.options,
    )


@pytest.mark.parametrize("factor", [-1, -1e-4, 1e5])
def test_the_objectives_sense_and_unit_do_not_change_the_point(factor):
    model = with_spread()
    model.objective.deactivate()
    sense = pyo.maximize if factor < 0 else pyo.minimize
    model.mine = pyo.Objective(expr=factor * model.objective.expr, sense=sense)
    result = hybrid.solve(STUDY, model=model)
    assert result.objective / factor == pytest.approx(9.7669, abs=2e-3)
    for values in (
        [step.objective for step in result.history],
        [line.best_objective for line in result.generations],
    ):
        assert (np.diff(values) / factor <= 0).all()
        assert values[-1] == pytest.approx(result.objective, rel=1e-6)


def test_a_comparison_ranks_a_maximum_from_the_top():
    model = with_spread()
    model.objective.set_value(20 - model.objective.expr)
    model.objective.sense = pyo.maximize
    methods = {"hybrid": "ga", "random": at_random}
    outcome = hybrid.compare(STUDY, model=model, methods=methods, seeds=4, max_solves=4)
    ours, theirs = outcome.table("statistics").rows
    assert ours[1] == pytest.approx(20 - 9.7669, abs=2e-3)
    assert ours[1] > theirs[1] > theirs[4] > 0
    assert outcome.table("tests").rows[0][-1] == "hybrid"
    assert outcome.plot("solves").axes[0].lines[0].get_ydata()[-1] == pytest.approx(ours[3])


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.add_component(
            "c", pyo.Constraint(expr=m.setting["shunt 10"] + m.setting["shunt 12"] <= 2)
        ),
        lambda m: m.add_component(
            "c", pyo.Constraint(expr=m.setting["tap 6-9"] == m.setting["tap 6-10"])
        ),
        lambda m: m.add_component(
            "c",
            pyo.Constraint(
                expr=sum((m.setting[STUDY.label(t)] - t.initial) ** 2 for t in STUDY.taps) <= 0.002
            ),
        ),
        lambda m: m.add_component("c", pyo.Constraint(expr=m.vm[5] == m.vm[8])),
        lambda m: m.setting["tap 4-12"].fix(STUDY.taps[2].values[3]),
        lambda m: m.vm[10].setub(1.02),
        lambda m: m.q[2].fix(0.05),
    ],
    ids=["sum", "tied", "squares", "equal", "fixed", "bound", "output"],
)
def test_each_kind_of_constraint_gives_what_bonmin_finds(change):
    model = hybrid.build_model(STUDY)
    change(model)
    ours, exact = (hybrid.solve(STUDY, model=model, method=name) for name in ("ga", "bonmin"))
    assert 4.514 < ours.loss_mw <= exact.loss_mw + 2e-3


@pytest.mark.slow
def test_a_large_grid_keeps_a_constraint_in_its_regions(monkeypatch):
    split_into_regions(monkeypatch)
    study = hybrid.load("ieee118")
    model = hybrid.build_model(study)
    model.cap = pyo.Constraint(model.branches, rule=lambda m, *key: m.q_from[key] ** 2 <= 0.36)
    assert hybrid.solve(study, model=model).loss_mw == pytest.approx(106.1919, abs=1e-4)


def test_a_problem_scores_by_the_model_as_it_was_given():
    model = capped()
    problem = hybrid.Problem(RULED, model=model)
    model.cap.deactivate()
    levels = problem.improve([device.initial_level for device in problem.devices])
    assert problem.score(levels).feasible
    assert problem.result().buses[1].vm == pytest.approx(1.03, abs=1e-6)


@pytest.mark.slow
def test_workers_and_a_checkpoint_give_the_same_answer(tmp_path):
    path, model, short = tmp_path / "state.npz", with_spread(), hybrid.Genetic(generations=2)
    alone = hybrid.solve(STUDY, model=model)
    with ThreadPoolExecutor(1) as executor:
        hybrid.solve(STUDY, model=model, method=short, checkpoint=path, executor=executor)
    resumed = hybrid.solve(STUDY, model=with_spread(), checkpoint=path, resume=True, workers=2)
    assert (resumed.objective, resumed.solves) == (alone.objective, alone.solves)
    for other in (None, with_spread(weight=200)):
        with pytest.raises(hybrid.InputError, match="another study"):
            hybrid.solve(STUDY, model=other, checkpoint=path, resume=True)


def test_a_comparison_resumes_with_the_same_model_alone(tmp_path):
    options = {"methods": ["round", "bonmin"], "checkpoint": tmp_path}
    hybrid.compare(RULED, model=capped(), **options)
    made = []
    hybrid.compare(RULED, model=capped(), resume=True, progress=made.append, **options)
    assert not made
    with pytest.raises(hybrid.InputError, match="another study"):
        hybrid.compare(RULED, resume=True, **options)


def test_a_point_that_misses_a_constraint_is_not_verified():
    from hybrid.runtime.clock import Clock
    from hybrid.solvers.build import build_scorer
    from hybrid.solvers.user_model import with_model
    from hybrid.verify import verify

    scorer = build_scorer(STUDY, Clock())
    point = scorer.layout.point(scorer.held().state.x)
    assert not verify(STUDY, point).faults
    (fault,) = verify(with_model(STUDY, capped(STUDY)), point).faults
    assert "constraint cap is missed" in fault
    assert verify(with_model(STUDY, capped(STUDY)), replace(point, variables=None)).faults


def test_a_stored_result_checks_and_says_what_cannot_be_known(command):
    hybrid.save(result := hybrid.solve(STUDY, model=with_spread(), method="round"), "run")
    assert hybrid.read_result("run/result.json") == result
    run = command("check", "orpd30", "run/result.json")
    assert run.exit_code == 0
    text = " ".join(run.stdout.split())
    assert "A changed Pyomo model made this result" in text
    assert "changed model's own: objective" in text
    assert hybrid.check(STUDY, replace(result, loss_mw=result.loss_mw - 0.01))


def test_constraints_that_cannot_be_met_are_named():
    model = capped()
    model.least = pyo.Constraint(expr=model.loss_mw <= 10)
    diagnosis = hybrid.solve(RULED, model=model).diagnosis
    assert diagnosis.obstacle == "model"
    assert diagnosis.violations[0].limit == "constraint least"


def test_a_bound_holds_for_added_constraints_and_says_that_it_leaves_them_out():
    result = hybrid.solve(RULED, model=capped(), bound=True)
    assert result.bound.loss_mw < 13.671 < result.loss_mw
    assert any("leaves out" in warning for warning in result.warnings)
    with pytest.raises(hybrid.InputError, match="objective of its own"):
        hybrid.solve(STUDY, model=with_spread(), bound=True)


def own_integer(model):
    model.switch = pyo.Var(within=pyo.Binary)
    model.c = pyo.Constraint(expr=model.vm[2] <= 1.02 + 0.01 * model.switch)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (own_integer, "switch is an integer.*bonmin"),
        (lambda m: m.objective.set_value(m.loss_mw + sum(m.position.values())), "model.setting"),
        (lambda m: m.split_push.deactivate(), "split_push"),
        (lambda m: m.active_balance[14].deactivate(), "with_generator"),
        (lambda m: m.vm[3].setub(2), r"widens the bound on vm\[3\]"),
    ],
)
def test_what_the_search_cannot_keep_is_refused_with_the_way_forward(change, message):
    change(model := hybrid.build_model(RULED))
    for call in (hybrid.solve, hybrid.Problem, hybrid.compare):
        with pytest.raises(hybrid.InputError, match=message):
            call(RULED, model=model)


def test_bonmin_takes_an_integer_of_the_users():
    own_integer(model := hybrid.build_model(RULED))
    assert hybrid.solve(RULED, model=model, method="bonmin").buses[1].vm == pytest.approx(1.03)


@pytest.mark.parametrize(
    "other", [RULED.with_load(0.9), hybrid.load("ieee14", vmax=1.2), RULED.with_rules(band=0.01)]
)
def test_a_model_of_another_study_is_refused(other):
    with pytest.raises(hybrid.InputError, match="was built"):
        hybrid.solve(other, model=capped())


def products(model, study):
    model.complementarity = pyo.ConstraintList()
    for device, push in model.push.items():
        model.complementarity.add(100 * model.above_vmin[device] * push <= 0)
        model.complementarity.add(-100 * model.below_vmax[device] * push <= 0)


def test_a_users_formulation_runs_beside_the_built_in_ones_on_a_changed_model():
    outcome = hybrid.compare(RULED, model=capped(), methods=["ga", products, "lage"], seeds=1)
    assert [run.options.formulation for run in outcome.runs] == [None, "products", "lage"]
    assert all(run.buses[1].vm <= 1.030001 for run in outcome.runs)
    assert outcome.runs[1].loss_mw == pytest.approx(outcome.runs[0].loss_mw, abs=1e-3)


def test_a_model_is_a_method_if_it_states_the_same_problem():
    methods = {"mine": hybrid.build_model(RULED, products)}
    (run,) = hybrid.compare(RULED, methods=methods).runs
    assert run.loss_mw == pytest.approx(13.671, abs=1e-3)
    with pytest.raises(hybrid.InputError, match="other constraints"):
        hybrid.compare(RULED, model=capped(), methods=methods)
