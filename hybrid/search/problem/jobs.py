"""The work that a search hands out. Each job depends on its argument alone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hybrid.grid import Floats, Study
from hybrid.runtime.clock import Clock
from hybrid.search.encoding.genome import Space
from hybrid.search.surrogate.proposer import Plan, Proposal, Proposer
from hybrid.solvers.program import Program
from hybrid.solvers.regulators import Regulators
from hybrid.solvers.scorer import Score, Scorer
from hybrid.solvers.set_points import regulators_of, score_with_modes

if TYPE_CHECKING:
    from hybrid.search.surrogate.actions.proposer import ActionProposer


class Jobs:
    """What each process builds once for a study."""

    def __init__(self, scorer: Scorer) -> None:
        self.scorer = scorer
        self.space = Space(scorer.study)

    @classmethod
    def build(cls, study: Study, program: Program, clock: Clock) -> "Jobs":
        return cls(Scorer(study, program, clock))

    @cached_property
    def regulators(self) -> Regulators:
        return regulators_of(self.scorer)

    @cached_property
    def proposer(self) -> "Proposer | ActionProposer":
        if self.space.counts_actions:
            from hybrid.search.surrogate.actions.proposer import ActionProposer

            return ActionProposer(self.scorer, self.space, self.regulators)
        return Proposer(self.scorer, self.space)

    def propose(self, plan: Plan) -> Proposal | None:
        try:
            return self.proposer.propose(plan)
        except np.linalg.LinAlgError:  # the parent's solution is degenerate
            return None

    def propose_each(self, plans: Sequence[Plan]) -> list[Proposal | None]:
        return list(map(self.propose, plans))

    def prepare(self, _: None) -> None:
        """Build the derivatives, which the first plan would otherwise wait for."""
        self.scorer.bridge  # noqa: B018

    def relax(self, start: Floats | None) -> Score:
        return self.scorer.relaxed(start)

    def score(self, proposal: Proposal) -> Score:
        genome, space = proposal.genome, self.space
        settings, pins = space.settings(genome.levels), space.pins(genome.pattern)
        if space.counts_actions:
            modes, start = genome.modes, proposal.start
            score = score_with_modes(self.scorer, self.regulators, settings, pins, modes, start)
        else:
            score = self.scorer.score(settings, pins, proposal.start)
        if score.state is None:
            return score
        unseen = space.violation(genome, score.state.x[self.scorer.layout.vm])
        return replace(score, violation=score.violation + unseen)
