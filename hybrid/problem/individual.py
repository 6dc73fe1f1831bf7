"""Scored genomes, as DEAP ranks them."""

from dataclasses import dataclass, field

from deap import base

from hybrid.encoding.genome import Genome
from hybrid.grid.rules import MIN_GAIN_MW
from hybrid.solvers.ipopt import Iterate
from hybrid.solvers.scorer import Score


class Fitness(base.Fitness):  # type: ignore[misc]
    """Less violation wins, and then less cost."""

    weights = (-1.0, -1.0)


@dataclass(eq=False)
class Individual:
    genome: Genome
    score: Score
    moves: int
    origin: "Individual | None" = None  # the feasible ancestor that this one is a change of
    repairs: int = 0  # attempts since then to make that change feasible
    fitness: Fitness = field(init=False)

    def __post_init__(self) -> None:
        self.fitness = Fitness((self.score.violation, self.merit))

    def __deepcopy__(self, memo: object) -> "Individual":
        return self  # the hall of fame copies its members, and their solutions are large

    def descended_from(self, parent: "Individual") -> "Individual":
        """Note the descent, and return this individual."""
        feasible = parent.score.feasible
        self.origin, self.repairs = (parent, 0) if feasible else (parent.origin, parent.repairs + 1)
        return self

    @property
    def gain(self) -> float:
        """What a feasible individual saves over its origin."""
        return self.origin.merit - self.merit if self.origin and self.score.feasible else 0.0

    @property
    def solution(self) -> Iterate:
        assert self.score.state is not None  # a genome that Ipopt fails on makes no individual
        return self.score.state

    @property
    def merit(self) -> float:
        """The cost, with a charge for each move, so that a move must earn its place."""
        return self.score.cost + MIN_GAIN_MW * self.moves
