"""The whole problem as one mixed-integer nonlinear model."""

from dataclasses import replace
from functools import partial

from pyomo.common.gc_manager import PauseGC

from hybrid.grid import Study
from hybrid.model.ac import ac_model
from hybrid.model.actions import add_actions
from hybrid.model.discrete import add_budget, add_discrete_settings, add_ties
from hybrid.model.formulations import Formulation
from hybrid.model.original import Original
from hybrid.model.outages import add_outages
from hybrid.model.rule import add_rule_terms
from hybrid.model.types import Model
from hybrid.runtime.clock import Clock


def reformulated(model: Model, add_rule: Formulation) -> Model:
    """Return a copy of a model, with its user's changes, that writes the rule in another way."""
    copy = model.clone()
    original: Original = copy.original
    if not original.study.rules.rule:
        return copy
    for name in original.formulation:
        copy.del_component(name)
    kept = {
        name: state for name, state in original.states.items() if name not in original.formulation
    }
    names = _added_by(add_rule, copy, original.study)
    new = Original.of(copy, original.study, original.continuous, names)
    own = {name: state for name, state in new.states.items() if name in names}
    copy.original = replace(new, states=kept | own)
    return copy


def minlp_model(study: Study, add_rule: Formulation, clock: Clock | None = None) -> Model:
    """State the problem. It gives up when the clock expires."""
    steps: list[Formulation] = [add_discrete_settings, add_ties, add_budget, add_actions]
    if study.rules.rule:
        steps += [add_rule_terms, add_rule]
    steps.append(partial(add_outages, clock=clock))
    with PauseGC():  # the collector would rescan the growing model again and again
        model = ac_model(study, clock)
        continuous, names = _names(model), {}
        for add in steps:
            if clock:
                clock.check()
            names[id(add)] = _added_by(add, model, study)
        formulation = names.get(id(add_rule), frozenset())
        model.original = Original.of(model, study, continuous, formulation)
    return model


def _added_by(add: Formulation, model: Model, study: Study) -> frozenset[str]:
    before = _names(model)
    add(model, study)
    return _names(model) - before


def _names(model: Model) -> frozenset[str]:
    return frozenset(component.name for component in model.component_objects())
