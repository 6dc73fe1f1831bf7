"""One step as a problem for the genetic algorithm: its period's loss, and the later ones'."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hybrid.grid import Flags, Floats, Ints
from hybrid.grid.periods import starting_from
from hybrid.scheduling.outlook import Later
from hybrid.scheduling.workspace import Workspace
from hybrid.search.encoding.genome import Space
from hybrid.search.problem.jobs import Jobs
from hybrid.search.surrogate.proposer import Plan, Proposal, Proposer
from hybrid.search.surrogate.quadratic import Estimate, Surrogate
from hybrid.search.surrogate.subproblem import Subproblem
from hybrid.solvers.ipopt import Iterate
from hybrid.solvers.scorer import Score, Scorer

_NO_SOLUTION = 1.0  # p.u. of violation, for a later period that Ipopt cannot solve
_OVERSPENT = 0.01  # likewise, for a move beyond a device's budget


@dataclass(frozen=True, eq=False)
class Step:
    """The choice of one period's settings."""

    load: int
    before: Floats  # the settings that it starts from
    budget: int | None
    spent: Flags  # the devices that have no move left
    later: tuple[Later, ...] = ()

    @cached_property
    def key(self) -> tuple[object, ...]:
        """Equal for steps that differ only in their load, or in how long the later periods last."""
        later = tuple((one.planned, one.kept.tobytes()) for one in self.later)
        return self.before.tobytes(), self.budget, self.spent.tobytes(), later


class StepJobs(Jobs):
    def __init__(self, workspace: Workspace, step: Step) -> None:
        study = starting_from(workspace.horizon.studies[step.load], step.before, step.budget)
        super().__init__(workspace.scorer(step.load).restated(study))
        space = self.space
        spent = np.isin(space.ties.group, space.ties.group[step.spent])
        space.legal = space.legal & ~(spent[:, None] & (space.sides != 0))
        self._workspace, self._later, self._spent = workspace, step.later, spent

    @cached_property
    def proposer(self) -> Proposer:
        return _Proposer(self.scorer, self.space, self._workspace, self._later)

    def score(self, proposal: Proposal) -> Score:
        score, levels = super().score(proposal), proposal.genome.levels
        if score.state is None:
            return score
        # A device that starts off its steps moves even if it has no move left.
        overspent = int(np.count_nonzero(self.space.side_of(levels)[self._spent]))
        return Score(
            score.cost + self.later_cost(levels),
            score.violation + _OVERSPENT * overspent,
            score.state,
        )

    def later_cost(self, levels: Ints) -> float:
        """A limit that is broken later has a price only, since a further move may mend it."""
        price = self.scorer.price[self.scorer.layout.vm].max()
        cost = 0.0
        for later in self._later:
            score = self._workspace.recall(later.candidate(levels))
            violation = min(score.violation, _NO_SOLUTION)
            cost += later.weight * (price * violation + (score.cost if score.state else 0.0))
        return cost


class _Proposer(Proposer):
    def __init__(
        self, scorer: Scorer, space: Space, workspace: Workspace, later: tuple[Later, ...]
    ) -> None:
        super().__init__(scorer, space)
        self._workspace, self._later = workspace, later

    def subproblem(
        self, plan: Plan, buses: Ints, columns: Ints, devices: Ints
    ) -> tuple[Subproblem, Ints]:
        """Add each later period's surrogate, built where the parent's settings lead."""
        own, partners = super().subproblem(plan, buses, columns, devices)
        workspace, terms = self._workspace, []
        for later in self._later:
            candidate = later.candidate(plan.parent.levels)
            if (state := workspace.recall(candidate).state) is None:
                continue
            there = replace(plan, parent=candidate.genome, state=state)
            part, _ = workspace.proposer(candidate.load).subproblem(there, buses, columns, devices)
            bounds = part.bounds(candidate.genome.pattern[self._space.group[devices]])
            terms.append(_Term(part.model, later.weight, later.kept[devices], *bounds))
        if not terms:
            return own, partners
        joint = copy(own)
        joint.model = _Joint(own.model, terms)
        return joint, partners


@dataclass(frozen=True, eq=False)
class _Term:
    model: Surrogate
    weight: float
    kept: Flags
    lower: Floats
    upper: Floats


class _Joint(Surrogate):
    """A weighted sum of surrogates in the same settings. The first one's rows come first."""

    def __init__(self, own: Surrogate, terms: list[_Term]) -> None:
        self._own, self._terms = own, terms
        self.weight = own.weight + sum(t.weight for t in terms)
        self.freedom = own.freedom
        self.slope = own.slope + sum(t.weight * t.kept * t.model.slope for t in terms)
        self.curvature = own.curvature + sum(
            t.weight * np.outer(t.kept, t.kept) * t.model.curvature for t in terms
        )
        self.sensitivity = np.vstack(
            [own.sensitivity, *(t.kept * t.model.sensitivity for t in terms)]
        )

    def estimate(
        self, change: Floats, lower: Floats, upper: Floats, ceiling: float
    ) -> Estimate | None:
        # Each QP adds to the terms in the change alone, so the sum may stop at the ceiling.
        shares = [t.kept * change for t in self._terms]
        floors = [
            t.weight * float(share @ (t.model.slope + t.model.curvature @ share / 2))
            for t, share in zip(self._terms, shares, strict=True)
        ]
        if (own := self._own.estimate(change, lower, upper, ceiling - sum(floors))) is None:
            return None
        cost, multipliers = own.cost + sum(floors), [own.multipliers]
        for term, share, floor in zip(self._terms, shares, floors, strict=True):
            cost -= floor
            part = term.model.estimate(
                share, term.lower, term.upper, (ceiling - cost) / term.weight
            )
            if part is None:
                return None
            cost += term.weight * part.cost
            multipliers.append(term.weight * part.multipliers)
        return Estimate(cost, change, own.rows, np.concatenate(multipliers))

    def predict(self, estimate: Estimate) -> Iterate:
        multipliers = estimate.multipliers[: len(estimate.rows)]
        return self._own.predict(replace(estimate, multipliers=multipliers))
