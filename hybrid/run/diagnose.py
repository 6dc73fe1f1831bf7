"""Say why no feasible point was found, and which options are known to give one.

The requirements are lifted one after another. An option is named only with a verified point.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from hybrid.errors import InputError
from hybrid.grid import Point, Rules, Study
from hybrid.outcome.incumbent import Ending
from hybrid.outcome.records.diagnosis import Diagnosis, Obstacle
from hybrid.powerflow.cautions import dispatch_in_words, slack_overloads
from hybrid.powerflow.rebalance import needs_rebalancing
from hybrid.run.advice import blocked
from hybrid.run.methods import Run
from hybrid.run.soft_limits import first_widening
from hybrid.run.trial import Trial, figures, option_for, short_search, wider_bands, without_rule
from hybrid.runtime.clock import OutOfTimeError
from hybrid.search.problem.dispatch import dispatched_to_optimise
from hybrid.search.problem.individual import Individual
from hybrid.solvers.build import build_scorer
from hybrid.solvers.scorer import Score, Scorer
from hybrid.verify import verify
from hybrid.verify.violations import rule_gaps, violations

_NETWORK = (
    "The network is the obstacle: even with continuous devices and no rule, Ipopt finds no point "
    "within the limits."
)
_DISCRETENESS = (
    "The discrete steps are the likely obstacle: continuous devices can meet the limits, but no "
    "allowed settings were found that do, even with every device free to move."
)
_RULE = "The actuation rule is the obstacle: a verified point was found only without it."
_BUDGET = "The budget of moves is the obstacle: a verified point was found only without it."
_BOTH = "The budget of moves and the rule are obstacles: a point was found only with both lifted."
_TIES = "The ties are an obstacle: a point was found only with parallel transformers apart."
_METHOD = "The method is the obstacle: the full genetic algorithm finds a verified point."
_BALANCE = "The active balance is the obstacle."
_NO_DISPATCH = "The active balance is an obstacle: a power flow was found only with --rebalance."
_NO_POWER_FLOW = (
    "Ipopt finds no power flow from any start, even with every limit lifted. That none exists is "
    "not established. Check the loads, the generation and the impedances."
)
_NO_RELAXATION = (
    "The obstacle was not established: no point was found without the rule either, and Ipopt did "
    "not converge with continuous devices."
)
_NO_TIME = "The run ended before the obstacle was established. A longer --time-limit may help."
_NO_REMEDY = "No option is known to give an answer."
_BAND_GENERATIONS = 3
_SHARE_FOR_REST = 0.5  # of the time left


@dataclass
class _Finding:
    obstacle: Obstacle
    text: str
    closest: Point | None = None  # the least violating point
    under: Rules | None = None  # the rules that it is held to, if not the study's
    remedies: dict[str, str] = field(default_factory=dict)  # options, and what they give
    solution: Point | None = None  # verified under the study's own rules


def diagnose(run: Run, ending: Ending) -> Ending:
    """Give a run that found no point its diagnosis, or go on from one that turns up meanwhile."""
    incumbent, study = run.incumbent, run.incumbent.study
    found = _examined(run.evaluator.scorer, run.nearest)
    if found.solution and run.request.is_hybrid:
        incumbent.offer(found.solution)
        return run.search_from(found.solution)
    cures = [f"{options} gives {outcome}." for options, outcome in found.remedies.items()]
    held_to = replace(study, rules=found.under or study.rules)
    incumbent.diagnosis = Diagnosis(
        obstacle=found.obstacle,
        explanation=" ".join([found.text, *(cures or [_NO_REMEDY])]),
        violations=violations(held_to, found.closest) if found.closest else (),
        remedies=tuple(found.remedies),
    )
    return ending


def _examined(scorer: Scorer, nearest: Individual | None) -> _Finding:
    found = _Finding("unknown", _NO_TIME, _point(scorer, nearest.score) if nearest else None)
    with suppress(OutOfTimeError):
        scorer.clock.check()
        if needs_rebalancing(scorer.study, clock=scorer.clock):
            found = _Finding(
                "balance", _NO_DISPATCH, found.closest, without_rule(scorer.study.rules)
            )
        else:
            found = _obstacle(scorer, nearest)
        if not found.remedies:
            _weigh_balance(scorer, found)
    if not found.remedies:
        _weigh_soft_limits(scorer, found, nearest)
    return found


def _obstacle(scorer: Scorer, nearest: Individual | None) -> _Finding:
    study, rules = scorer.study, scorer.study.rules
    free = replace(without_rule(rules), max_moves=None, tie_parallel=False)
    continuous = _least_violation(scorer, nearest)
    start = _point(scorer, continuous)
    if start and not continuous.feasible:
        return _Finding("network", _NETWORK, start, free)
    closest = _point(scorer, nearest.score) if nearest else None
    for obstacle, text, looser in _lifted(rules, free):
        searched = nearest and looser == rules  # then only the start is new
        trial = short_search(scorer, looser, 1 if searched else None, start)
        if trial.best and not verify(study, trial.best[0]).faults:
            remedy = {"--method ga": figures(study, trial.best[1])}
            return _Finding("method", _METHOD, remedies=remedy, solution=trial.best[0])
        if trial.best:
            found = _Finding(obstacle, text, closest, remedies=_remedy(study, trial))
            if obstacle == "rule":
                _weigh_bands(scorer, found, trial.best[0])
            return found
        nearest = trial.nearest or nearest
        closest = closest or (_point(scorer, nearest.score) if nearest else None)
    if trial.cut_short:
        return _Finding("unknown", _NO_TIME, closest)
    freest = _point(scorer, nearest.score) if nearest else None
    if continuous.feasible:
        return _Finding("discreteness", _DISCRETENESS, freest, free)
    return _Finding("unknown", _NO_RELAXATION if freest else _NO_POWER_FLOW, freest, free)


def _least_violation(scorer: Scorer, nearest: Individual | None) -> Score:
    """With continuous devices. A solve is local, so a second start must agree with a bad answer."""
    best = scorer.relaxed_least_violation(nearest.solution if nearest else None)
    with suppress(OutOfTimeError), scorer.clock.reserving(_SHARE_FOR_REST):
        for start in () if best.feasible else scorer.other_starts():
            other = scorer.least_violation(*scorer.setting_range, scorer.no_pins, start)
            best = min(best, other, key=lambda score: score.violation)
            if best.state:
                break
    return best


def _lifted(rules: Rules, free: Rules) -> Iterator[tuple[Obstacle, str, Rules]]:
    steps: tuple[tuple[Obstacle, str, Rules], ...] = (
        ("method", _METHOD, rules),
        ("budget", _BUDGET, replace(rules, max_moves=None)),
        ("rule", _RULE, without_rule(rules)),
        ("budget", _BOTH, replace(without_rule(rules), max_moves=None)),
        ("ties", _TIES, free),
    )
    tried = set()
    for step in steps:
        if step[2] not in tried:
            tried.add(step[2])
            yield step


def _remedy(study: Study, trial: Trial) -> dict[str, str]:
    """Return the options that turn the study's rules into the trial's, with what they gave."""
    assert trial.best is not None
    own, rules, verdict = study.rules, trial.rules, trial.best[1]
    if rules.tie_parallel != own.tie_parallel:
        return {}  # that takes an option less, and not one more
    options = [option_for(rules)] if (rules.rule, rules.band) != (own.rule, own.band) else []
    if rules.max_moves != own.max_moves:
        options.append(f"--max-moves {verdict.moves}")
    return {" ".join(options): figures(study, verdict)}


def _weigh_bands(scorer: Scorer, found: _Finding, cured: Point) -> None:
    """Find a band that works, and name the move that the rule forbids nearest to the trouble."""
    study = scorer.study
    for rules in wider_bands(study):
        if (trial := short_search(scorer, rules, _BAND_GENERATIONS, cured)).best:
            found.remedies = _remedy(study, trial) | found.remedies
            break
    gaps = rule_gaps(study, cured)
    if found.closest and gaps.any():
        pins = np.zeros(len(study.network.buses), dtype=np.int64)
        for device, value in zip(study.devices, found.closest.settings.tolist(), strict=True):
            pins[device.controlled_bus] += study.trigger(device, value)
        trouble = scorer.worst_bus(scorer.layout.vector(found.closest), np.sign(pins))
        hops = dijkstra(study.network.adjacency, indices=trouble, unweighted=True)
        place = min(np.flatnonzero(gaps), key=lambda i: hops[study.devices[i].controlled_bus])
        found.text += f" {blocked(study, int(place), cured)}"


def _weigh_balance(scorer: Scorer, found: _Finding) -> None:
    """Blame the dispatch where the slack is beyond its limits and another dispatch does better."""
    study, figure = scorer.study, f"{dispatch_in_words(scorer.study)}."
    if found.closest:
        generation = verify(study, found.closest).generation.real
        if overload := next(slack_overloads(study, generation), None):
            figure = f"At the least violating point, {overload}."
        elif found.obstacle != "balance":
            return
    found.text += f" {figure}"
    if study.rules.rebalance:
        to_blame = found.closest and violations(study, found.closest)[0].unit == "MW"
    else:
        try:
            study = dispatched_to_optimise(study.with_rules(rebalance=True), scorer.clock)
        except InputError as error:
            found.text += f" --rebalance is refused: {error}."
            return
        other = _examined(build_scorer(study, scorer.clock), None)
        gives_power_flow = other.closest and not found.closest
        to_blame = gives_power_flow or other.obstacle not in ("network", "unknown")
        if other.text == _NO_TIME and not other.remedies:
            found.text += " A longer --time-limit may find a point with --rebalance."
        for options, outcome in other.remedies.items():
            found.remedies[f"--rebalance {options}".removesuffix(" --method ga")] = outcome
    if to_blame and found.obstacle != "balance":
        found.obstacle, found.text = "balance", f"{_BALANCE} {figure}"


def _weigh_soft_limits(scorer: Scorer, found: _Finding, nearest: Individual | None) -> None:
    """Wider limits excuse no move that the rule forbids, and a device may have to make one."""
    study, outcome = scorer.study, "an answer, by widening the limits that were not met"
    if first_widening(scorer, nearest):
        found.remedies["--soft-limits"] = outcome
    elif nearest and first_widening(scorer.restated(study.with_rules(rule=False)), nearest):
        found.remedies["--no-rule --soft-limits"] = outcome


def _point(scorer: Scorer, score: Score) -> Point | None:
    return scorer.layout.point(score.state.x) if score.state else None
