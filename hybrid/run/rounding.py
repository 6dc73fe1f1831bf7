"""The usual practice, as a baseline: relax, round to the nearest value, and solve again."""

import numpy as np

from hybrid.encoding.genome import Genome, Space
from hybrid.grid import Floats
from hybrid.grid.rules import MIN_GAIN_MW
from hybrid.incumbent import Ending, Incumbent
from hybrid.solvers.scorer import Scorer


def relax_and_round(incumbent: Incumbent, scorer: Scorer) -> Ending:
    """Offer the genome with the fewest moves first, so that there is something to fall back on."""
    space = Space(incumbent.study)

    def verified_loss(genome: Genome, start: Floats | None = None) -> float | None:
        settings = space.settings(genome.levels)
        score = scorer.relax(settings, settings, space.pins(genome.pattern), start)
        if score.state is None or incumbent.offer(scorer.layout.point(score.state.x)).faults:
            return None
        return score.loss_mw

    with incumbent.clock.grace():
        held_mw = verified_loss(space.held())
    if not space.forced.any():
        incumbent.held_mw = held_mw
    fallback = "" if held_mw is None else " Every device that can hold is held."
    relaxed = scorer.relaxed()
    if relaxed.state is None:
        return Ending(f"Ipopt found no solution of the continuous relaxation.{fallback}")
    incumbent.relaxed_mw = relaxed.loss_mw
    rounded = _largest_moves(space, space.rounded(scorer.layout.point(relaxed.state.x)))
    rounded_mw = verified_loss(rounded, relaxed.state.x)
    if rounded_mw is None:
        return Ending(f"The rounded settings are infeasible.{fallback}")
    if held_mw is not None and rounded_mw > held_mw + MIN_GAIN_MW:
        return Ending(f"The rounded settings gain nothing.{fallback}")
    return Ending("The relaxation was rounded and solved again.")


def _largest_moves(space: Space, genome: Genome) -> Genome:
    """Fit the budget by keeping the moves that cover the largest share of their device's steps."""
    if space.rules.max_moves is None:
        return genome
    share = np.where(space.forced, np.inf, abs(genome.levels - space.rest) / space.counts)
    undone = np.argsort(-share, kind="stable")[space.rules.max_moves :]
    levels = genome.levels.copy()
    levels[undone] = space.rest[undone]
    return space.genome(levels)
