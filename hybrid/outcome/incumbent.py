"""Keep the best verified point of a run, and turn it into a Result. Every method ends here."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

from hybrid.grid import Point, Study
from hybrid.options.rules import MIN_GAIN_MW
from hybrid.outcome import describe
from hybrid.outcome.actions import replay_faults
from hybrid.outcome.order import ordered_steps
from hybrid.outcome.records.bound import Bound
from hybrid.outcome.records.diagnosis import Diagnosis
from hybrid.outcome.records.options import Options
from hybrid.outcome.records.progress import Generation, Improvement
from hybrid.outcome.records.result import Status
from hybrid.outcome.reference import Reference
from hybrid.outcome.result import Result
from hybrid.powerflow import cautions, power_flow
from hybrid.powerflow.present import against_the_present
from hybrid.runtime.clock import Clock
from hybrid.runtime.versions import versions
from hybrid.verify import Verdict, verify
from hybrid.verify.stability import l_index
from hybrid.verify.violations import Violation

_NOISE_MW = 1e-7
_RELAXATION_ERROR = 1e-5  # relative; a long solve of it ends once its cost is so steady

_Options = TypeVar("_Options", bound=Options)


class Ending(NamedTuple):
    """How a method ended."""

    message: str  # a sentence for the user
    failure: Status = "infeasible"  # the status if no point was verified


class Incumbent:
    """The only way into a Result: a point gets in by passing the verifier."""

    def __init__(
        self, study: Study, clock: Clock, progress: Callable[[Improvement], None] | None = None
    ) -> None:
        self.study = study
        self.clock = clock
        self.best: tuple[Point, Verdict] | None = None
        self.history: list[Improvement] = []
        self.generations: list[Generation] = []
        self.solves: int | None = None
        self.held: Reference | None = None
        self.relaxed: Reference | None = None
        self.unsecured: Reference | None = None  # the answer with no outages
        self.security = None
        if study.rules.outages:
            from hybrid.outcome.security import Security

            self.security = Security(study, clock)
        self.bound: Bound | None = None
        self.diagnosis: Diagnosis | None = None
        self.widened: tuple[Violation, ...] = ()
        self.advice: tuple[str, ...] = ()
        self.warnings = list(study.warnings)
        self._progress = progress

    @cached_property
    def present(self) -> Point | None:
        """The power flow of the grid as it stands, if it has one."""
        return power_flow(self.study)

    @property
    def beats_relaxation(self) -> bool:
        """Whether the best point shows that the relaxation was solved to a local optimum only."""
        if not (self.best and self.relaxed):
            return False
        scale = self.study.cost_scale
        cost, relaxed = scale * self.best[1].objective, scale * self.relaxed.objective
        return cost < relaxed - MIN_GAIN_MW - _RELAXATION_ERROR * abs(relaxed)

    def restated(self, study: Study) -> "Incumbent":
        """Start afresh on another study, within the same run."""
        other = Incumbent(study, self.clock, self._progress)
        other.security = self.security  # soft limits widen no limit that holds after an outage
        return other

    def offer(self, point: Point) -> Verdict:
        """Verify the point, and keep it if it is feasible and the best so far."""
        verdict = verify(self.study, point)
        if verdict.faults:
            return verdict
        if self._is_better(point, verdict):
            if faults := replay_faults(self.study, point, verdict):
                return replace(verdict, faults=faults)
            self.best = point, verdict
            step = Improvement(
                seconds=self.clock.elapsed,
                loss_mw=verdict.loss_mw,
                solves=self.solves,
                objective=verdict.objective,
            )
            # Dropping a move that gained next to nothing raises the loss: keep the history falling.
            scale = self.study.cost_scale
            self.history = [
                old for old in self.history if scale * (old.objective - step.objective) > 0
            ]
            self.history.append(step)
            if self._progress:
                self._progress(step)
        return verdict

    def result(self, options: Options, ending: Ending, order: Sequence[str] = ()) -> Result:
        """Report the best point, or the lack of one. `order` lists controls, to fix their steps."""
        study, relaxed = self.study, None if self.beats_relaxation else self.relaxed
        result = Result(
            case=study.name,
            status=ending.failure,
            message=ending.message,
            seconds=self.clock.elapsed,
            solves=self.solves,
            held_mw=self.held.loss_mw if self.held else None,
            held_objective=self.held.objective if self.held else None,
            relaxed_mw=relaxed.loss_mw if relaxed else None,
            relaxed_objective=relaxed.objective if relaxed else None,
            unsecured_mw=self.unsecured.loss_mw if self.unsecured else None,
            unsecured_objective=self.unsecured.objective if self.unsecured else None,
            options=recorded_with(options, study),
            versions=dict(versions()),
            warnings=tuple(self.warnings),
            generations=tuple(self.generations),
            bound=self.bound,
            diagnosis=self.diagnosis,
            widened=self.widened,
            advice=self.advice,
        )
        if self.best is None:
            return result
        point, verdict = self.best
        before = verify(study, self.present) if self.present else None
        beside = against_the_present(study, point, verdict, self.present)
        steps, of_steps = ordered_steps(study, point, verdict, self.clock, order)
        result = replace(
            result,
            status="feasible",
            loss_mw=verdict.loss_mw,
            objective=verdict.objective,
            present_mw=before.loss_mw if before else None,
            demand_mw=verdict.demand_mw,
            present_demand_mw=before.demand_mw if before else None,
            warnings=(*result.warnings, *cautions(study, point, verdict), *beside, *of_steps),
            deviation=verdict.deviation,
            l_index=l_index(study, point),
            moves=verdict.moves,
            actions=verdict.actions,
            steps=steps,
            buses=describe.bus_states(study, point, self.present),
            generators=describe.generator_states(study, point, verdict, self.present),
            taps=describe.tap_states(study, point),
            shunts=describe.shunt_states(study, point),
            overloads=describe.overloads(study, verdict, self.present),
            history=tuple(self.history),
        )
        return self.security.described(result, point) if self.security else result

    def _is_better(self, point: Point, verdict: Verdict) -> bool:
        best = self.best
        cheaper = best is None or self._merit(verdict) < self._merit(best[1]) - _NOISE_MW
        if self.security:
            return self.security.prefers(point, best[0] if best else None, cheaper=cheaper)
        return cheaper

    def _merit(self, verdict: Verdict) -> float:
        count = verdict.moves if self.study.rules.max_actions is None else verdict.actions
        return self.study.cost_scale * verdict.objective + MIN_GAIN_MW * count


def recorded_with(options: _Options, study: Study) -> _Options:
    """Add what the study itself says of a run."""
    vmin, vmax = study.given_limits
    return replace(
        options,
        vmin=vmin,
        vmax=vmax,
        load=study.load_factor,
        edits=study.edits,
        changed_model=study.changed_model is not None,
        own_objective=study.own_objective,
        objective_scale=study.cost_scale if study.own_objective else None,
        **asdict(study.rules),
    )
