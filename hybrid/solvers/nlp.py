"""From a study, through Pyomo, to the NLP that the search solves."""

from typing import cast

from pyomo.common.gc_manager import PauseGC

from hybrid.grid import Study
from hybrid.model.ac import ac_model
from hybrid.runtime.clock import Clock
from hybrid.solvers.flatten import flatten
from hybrid.solvers.program import Program
from hybrid.solvers.standard_form import standard_form


def nlp_of(study: Study, clock: Clock) -> Program:
    if study.changed_model:
        from hybrid.solvers.user_model import UserModel

        return cast(UserModel, study.changed_model).for_search
    with PauseGC():  # the collector would rescan the growing model again and again
        program = flatten(ac_model(study, clock, compact=True), clock.check)
    return standard_form(study, program)
