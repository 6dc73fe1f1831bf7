"""The solves that a proof hands out. Each depends on its argument alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hybrid.bound.choices import Domain
from hybrid.bound.neighbourhood import Neighbourhood
from hybrid.bound.probing import Probe, without_impossible
from hybrid.bound.program import Prices
from hybrid.bound.relaxation import Relaxation
from hybrid.bound.solver import Goal, solve
from hybrid.bound.tightening import LEAST_BURN, Task, burning_tasks, narrowed_ranges
from hybrid.grid import Floats, Study
from hybrid.outcome.records.bound import Kind
from hybrid.runtime.clock import Clock

_SLACK = 2e-3  # of a node's gap; its bound may lie so far below its optimum


@dataclass(frozen=True, eq=False)
class Priced:
    """A domain and the multipliers of its program, which make `Prices` in any process."""

    domain: Domain
    multipliers: Floats


@dataclass(frozen=True, eq=False)
class Relaxed:
    """What the relaxation of a domain proves, and where its solution is no operating point."""

    bound_mw: float = -math.inf
    weights: Floats | None = None  # of the positions; None where the solve did not converge
    shift_gains_mw: Floats | None = None  # of the taps
    tolerance_mw: float = 0.0  # what the verifier's tolerances take off the bound
    burns: bool = False  # some branch takes more power than its flow accounts for
    priced: Priced | None = None


class Jobs:
    """What each process builds once for a proof. Points above the cutoff are of no interest."""

    def __init__(self, study: Study, kind: Kind, clock: Clock) -> None:
        self.relaxation = Relaxation(study, kind)
        self._clock = clock

    def least_loss(self, job: tuple[Domain, float]) -> Relaxed:
        """Bound the loss in a domain."""
        domain, cutoff_mw = job
        program, hull = self.relaxation.program(domain), self.relaxation.hull
        optimum = solve(program, self._clock, Goal(cutoff_mw, share=_SLACK))
        if not optimum.converged:
            return Relaxed(optimum.bound if optimum.bound > 0 else -math.inf)
        weights = (hull.weight @ optimum.x).clip(min=0)
        if optimum.bound >= cutoff_mw:
            return Relaxed(optimum.bound, weights)
        by_block = dict(zip(program.blocks, program.by_block(optimum.multipliers), strict=True))
        shift_gains_mw = hull.shift_gains_mw(optimum.x, by_block)
        burns = bool((self.relaxation.terminals.burnt(optimum.x) > LEAST_BURN).any())
        tolerance_mw = float(abs(optimum.multipliers) @ program.play)
        priced = Priced(domain, optimum.multipliers)
        return Relaxed(optimum.bound, weights, shift_gains_mw, tolerance_mw, burns, priced)

    def burning_tasks(self, job: tuple[Priced, float, Floats, float]) -> list[Task]:
        return burning_tasks(self.relaxation, self._clock, self._prices(job[0]), *job[1:])

    def probed(
        self, job: tuple[Priced, Domain, float, Sequence[tuple[Probe, Neighbourhood]]]
    ) -> list[Domain]:
        """Return what the probes leave of a domain, if anything."""
        left = without_impossible(self.relaxation, self._clock, self._prices(job[0]), *job[1:])
        return [left] if left else []

    def narrowed_ranges(self, job: tuple[Domain, Task]) -> Floats:
        return narrowed_ranges(self.relaxation, self._clock, *job)

    def _prices(self, priced: Priced) -> Prices:
        return Prices(self.relaxation.program(priced.domain), priced.multipliers)
