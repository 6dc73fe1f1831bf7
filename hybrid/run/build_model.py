"""Give a study to its user as a Pyomo model."""

import math
from functools import partial

import numpy as np

from hybrid.errors import InputError
from hybrid.io.prepare import Case, as_study
from hybrid.model import formulations
from hybrid.model.formulations import Formulation, find_formulation
from hybrid.model.minlp import minlp_model
from hybrid.model.types import Model
from hybrid.runtime.clock import Clock
from hybrid.search.problem.dispatch import dispatched_to_optimise


def build_model(
    study: Case,
    formulation: str | Formulation = "big-m",
    *,
    big_m: tuple[float, float] | None = None,
    binary_cost_mw: float = 0.0,
) -> Model:
    """Return the study as a Pyomo model, to extend or to hand to any MINLP solver.

    Add constraints or continuous variables, or change the objective, and give the model to
    `solve`, `compare` or `Problem` as `model=`, with the same study.

    `formulation` says how the actuation rule is written: by name, or as a function
    `(model, study)` that adds the constraints. A study without the rule has no use for it.

    The keywords give the big-M model as Alencar (2019) prints it. `big_m` replaces the tight
    constants by one for taps and one for shunts, in p.u.: there 0.15, and 0.39 or 0.40.
    `binary_cost_mw` adds the binaries to the objective, as equation 4.21 does: each costs 1 MW
    if its loss is read in MW, and the base power if in p.u.
    """
    study, add_rule = as_study(study), find_formulation(formulation)
    if big_m is not None or binary_cost_mw:
        if not (study.rules.rule and add_rule is formulations.big_m):
            raise InputError("big_m and binary_cost_mw need the big-m formulation, under the rule")
        _check_printed_options(big_m, binary_cost_mw)
        add_rule = partial(formulations.plain_big_m, constants=big_m)
    model = minlp_model(dispatched_to_optimise(study, Clock()), add_rule)
    if binary_cost_mw:
        model.objective.expr = model.cost + binary_cost_mw * sum(model.away.values())
    return model


def _check_printed_options(big_m: tuple[float, float] | None, binary_cost_mw: float) -> None:
    if big_m is not None and not (np.shape(big_m) == (2,) and all(0 < m < math.inf for m in big_m)):
        raise InputError(f"big_m must be two positive numbers, not {big_m}")
    if not math.isfinite(binary_cost_mw):
        raise InputError(f"binary_cost_mw must be a finite number, not {binary_cost_mw}")
