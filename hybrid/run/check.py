"""Recheck a result against its study.

The stored point is described anew, as at the end of a run, and each field is compared with the
stored one. A field that does not follow from the study and the point belongs in `UNCHECKED`.
Any further test belongs in `_claims`.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from hybrid.grid import Study
from hybrid.io.prepare import as_study
from hybrid.outcome.actions import replay_faults
from hybrid.outcome.incumbent import Ending, Incumbent
from hybrid.outcome.restore import point_of, study_of
from hybrid.outcome.result import Result
from hybrid.outcome.schedule import Schedule
from hybrid.run.check_dispatch import dispatch_faults
from hybrid.run.check_earlier import coarse_balances, earlier_findings, is_earlier
from hybrid.run.check_fields import OF_THE_RUN, SOLVED, Faults, Note, Recomputation, not_recomputed
from hybrid.run.check_outages import as_claimed, outage_findings, security_of
from hybrid.run.check_schedule import schedule_findings
from hybrid.runtime.clock import Clock
from hybrid.verify import Verdict, verify

# The fields that are not recomputed, and the reason that the user is given.
UNCHECKED = {
    **dict.fromkeys(("held_mw", "relaxed_mw", "held_objective", "relaxed_objective"), SOLVED),
    **dict.fromkeys(("unsecured_mw", "unsecured_objective"), SOLVED),
    **dict.fromkeys(("bound", "diagnosis", "advice"), SOLVED),
    **dict.fromkeys(("case", "message", "seconds", "solves", "history", "generations"), OF_THE_RUN),
    **dict.fromkeys(("options", "widened", "versions", "warnings"), OF_THE_RUN),
    **dict.fromkeys(("cut_short", "fingerprints"), OF_THE_RUN),
}
_OF_THE_MODEL = "as it is the changed model's own"
_CHANGED_MODEL = (
    "A changed Pyomo model made this result. The run checked that model's own constraints, and "
    "this check cannot: the result does not hold them."
)


def check(study: Study, result: Result | Schedule) -> Faults:
    """Return the result's faults, which are none for a feasible point whose figures are all true.

    The point is held to the study's limits and to the rules and the load that the result records.
    A schedule is checked in each period, in each step between two, and against its budgets.
    The tuple's `notes` name what only a solver, or the run itself, could confirm.
    """
    return faults_of(study, result, as_recorded=True)


def faults_of(study: Study, result: Result | Schedule, *, as_recorded: bool) -> Faults:
    """Like `check`, but also for a result whose options have been replaced by others."""
    if is_earlier(result):
        return Faults(earlier_findings(study, partial(_faults, result=result, as_recorded=False)))
    return _faults(study, result, as_recorded=as_recorded)


def _faults(study: Study, result: Result | Schedule, *, as_recorded: bool) -> Faults:
    options = result.options
    same_study = as_recorded and study.given_limits == (options.vmin, options.vmax)
    if isinstance(result, Schedule):
        return Faults(schedule_findings(study, result, same_study))
    study = replace(study, changed_model=None)
    security, study = security_of(study, result), as_study(study_of(study, result))
    unchecked = UNCHECKED | ({"objective": _OF_THE_MODEL} if options.own_objective else {})
    point = point_of(study, result)
    verdict, described = verify(study, point, coarse=True), Incumbent(study, Clock())
    described.best, described.security = (point, verdict), security
    found = described.result(
        options, Ending(result.message), [step.control for step in result.steps]
    )
    recomputation = Recomputation(study.rules.objective, not verdict.faults, same_study)
    return Faults(
        chain(
            verdict.faults or replay_faults(study, point, verdict),
            recomputation.findings(
                result, as_claimed(found, result, as_recorded=same_study), unchecked
            ),
            outage_findings(found, result, as_recorded=same_study),
            dispatch_faults(study, verdict),
            coarse_balances(study, point, verdict),
            _claims(result, verdict),
            not_recomputed([result], unchecked),
        )
    )


def _claims(result: Result, verdict: Verdict) -> Iterator[str]:
    """Yield what is missing, and what cannot be recomputed but contradicts the point."""
    for name in ("loss_mw", "moves"):
        if getattr(result, name) is None:
            yield f"it states no {name}"
    if result.options.changed_model:
        yield Note(_CHANGED_MODEL)
    if verdict.faults:
        return
    bound, asked, loss_mw = result.bound, result.options.gap, verdict.loss_mw
    if bound and not bound.loss_mw <= loss_mw:
        yield f"it claims that no loss is below {bound.loss_mw} MW, and has {loss_mw:.5f}"
    gap = bound.gap_percent(loss_mw) if bound and bound.ending == "gap" else 0.0
    if asked is not None and gap > asked:
        yield f"it claims that a gap of {asked:g} % is proven, and has {gap:.3g} %"
    if result.diagnosis and result.diagnosis.proven:
        yield "it claims that no feasible point exists, and has one"
