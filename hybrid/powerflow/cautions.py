"""What an engineer should know of a point that the verifier accepts."""

from collections.abc import Iterator

import numpy as np

from hybrid.grid import Floats, Point, Study
from hybrid.verify import POWER_TOLERANCE, Verdict

_MAX_NAMED = 3


def cautions(study: Study, point: Point, verdict: Verdict) -> tuple[str, ...]:
    """Warn of each slack outside its active limits, and of parallel transformers pulled apart."""
    warnings = [
        f"{overload}; {_cure(study)}"
        for overload in slack_overloads(study, verdict.generation.real)
    ]
    if apart := list(_pulled_apart(study, point.settings)):
        more = f", and {len(apart) - _MAX_NAMED} more groups" if len(apart) > _MAX_NAMED else ""
        warnings.append(
            f"parallel transformers are pulled apart: {'; '.join(apart[:_MAX_NAMED])}{more}. "
            "--tie-parallel keeps them in step"
        )
    return tuple(warnings)


def slack_overloads(study: Study, generation_mw: Floats) -> Iterator[str]:
    """Say, with both figures, which slacks are outside the active limits that the file has."""
    network, units = study.network, study.network.generators
    low, high = map(network.sum_at_buses, (units.min_mw, units.max_mw))
    excess = np.maximum(low - generation_mw, generation_mw - high)
    for row in np.flatnonzero(
        network.buses.is_slack & (excess > POWER_TOLERANCE * network.base_mva)
    ):
        mw = generation_mw[row]
        limit = (
            f"above its Pmax of {high[row]:g}"
            if mw > high[row]
            else f"below its Pmin of {low[row]:g}"
        )
        yield f"slack bus {network.buses.number[row]} gives {mw:.1f} MW, {limit} MW"


def _cure(study: Study) -> str:
    units, live = study.network.generators, study.network.live_generators
    if not study.rules.rebalance and np.isfinite([units.min_mw[live], units.max_mw[live]]).all():
        return "--rebalance shares the load among all the generators"
    return "the other generators' outputs need changing in the file"


def _pulled_apart(study: Study, settings: Floats) -> Iterator[str]:
    """Describe each group that has moved out of step, the widest first."""
    moves = settings - study.initial_settings
    apart = [
        tie
        for tie in study.parallel_taps
        if not tie.in_step(settings) and any(study.taps[i].is_move(settings[i]) for i in tie.taps)
    ]
    for tie in sorted(apart, key=lambda tie: -np.ptp(moves[tie.taps])):
        values = " against ".join(f"{value:.4g}" for value in settings[tie.taps])
        fixed = " beside a fixed one" if len(tie.taps) == 1 else ""
        yield f"{study.label(study.taps[tie.taps[0]])} at {values}{fixed}"
