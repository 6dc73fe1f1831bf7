"""Say why no feasible point was found, by lifting one requirement after another."""

from dataclasses import replace

from hybrid.clock import OutOfTimeError
from hybrid.genetic.search import Search
from hybrid.grid import Rules
from hybrid.incumbent import Incumbent
from hybrid.problem.evaluator import Evaluator
from hybrid.problem.individual import Individual
from hybrid.records.diagnosis import Diagnosis, Obstacle, Violation
from hybrid.run.violations import violations
from hybrid.solvers.ipopt import Iterate
from hybrid.solvers.scorer import Scorer

_NETWORK = (
    "The network is the obstacle: even with continuous devices and no rule, Ipopt finds no point "
    "within the limits."
)
_DISCRETENESS = (
    "The discrete steps are the obstacle: continuous devices can meet the limits, but no allowed "
    "settings were found that do, even with every device free to move."
)
_RULE = "Only the actuation rule is the obstacle: without it, there is a verified point."
_BUDGET = "The budget of moves is the obstacle: without it, there is a verified point."
_BOTH = "The budget of moves and the rule are obstacles: a point was found only with both lifted."
_METHOD = "The method is the obstacle: the genetic algorithm finds a verified point."
_NO_POWER_FLOW = (
    "Ipopt finds no power flow even with every limit lifted. Check the loads, the generation and "
    "the impedances."
)
_NO_RELAXATION = (
    "The network or the discrete steps are the obstacle: no point was found without the rule "
    "either, and Ipopt did not converge with continuous devices."
)
_NO_TIME = "The run ended before the obstacle was established."


def diagnose(scorer: Scorer, nearest: Individual | None = None) -> Diagnosis:
    """`nearest` is the least violating individual of a search that has already failed."""
    rules = scorer.study.rules
    free = Rules(rule=False, branch_limits=rules.branch_limits)

    def finding(obstacle: Obstacle, text: str, state: Iterate | None, under: Rules) -> Diagnosis:
        missed: tuple[Violation, ...] = ()
        if state:
            missed = violations(replace(scorer.study, rules=under), scorer.layout.point(state.x))
        return Diagnosis(obstacle=obstacle, explanation=text, violations=missed)

    closest = nearest.solution if nearest else None
    try:
        scorer.clock.check()
        continuous = scorer.relaxed_least_violation(closest)
        if continuous.state and not continuous.feasible:
            return finding("network", _NETWORK, continuous.state, free)
        if nearest is None and (nearest := _search_under(rules, scorer)):
            closest = nearest.solution
        if nearest and nearest.score.feasible:
            return finding("method", _METHOD, None, rules)
        lifted: tuple[tuple[Obstacle, str, Rules], ...] = (
            ("budget", _BUDGET, replace(rules, max_moves=None)),
            ("rule", _RULE, replace(rules, rule=False, band=0.0)),
            ("budget", _BOTH, free),
        )
        tried = {rules}
        for obstacle, text, looser in lifted:
            if looser not in tried:
                tried.add(looser)
                nearest = _search_under(looser, scorer)
                if nearest and nearest.score.feasible:
                    return finding(obstacle, text, closest, rules)
    except OutOfTimeError:
        return finding("unknown", _NO_TIME, closest, rules)
    freest = nearest.solution if nearest else None
    if continuous.feasible:
        return finding("discreteness", _DISCRETENESS, freest, free)
    return finding("unknown", _NO_RELAXATION if freest else _NO_POWER_FLOW, freest, free)


def _search_under(rules: Rules, scorer: Scorer) -> Individual | None:
    """Search up to the first verified point, and return the best individual."""
    study, clock = replace(scorer.study, rules=rules), scorer.clock
    search = Search(
        Evaluator(Scorer(study, scorer.program, clock), Incumbent(study, clock)), seed=0
    )
    search.run(until_feasible=True)
    return search.nearest
