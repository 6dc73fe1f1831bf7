"""Rule moves out. A probe forces one, and bounds the loss by the buses around it alone.

The relaxation may take most of a move while its bus is only near the limit. Forced to take all of
it, a few buses often show that they cannot. What is ruled out rests on the cutoff: it holds only
for the points whose loss is below that.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from hybrid.bound.choices import Domain
from hybrid.bound.neighbourhood import Neighbourhood
from hybrid.bound.program import Prices
from hybrid.bound.relaxation import Relaxation
from hybrid.bound.solver import FEASIBLE, NEAR, Goal, solve
from hybrid.grid import Floats, Ints
from hybrid.runtime.clock import Clock

KINDS = 4  # of probe, for each control: either direction of a move, and either end of a blend
_LEAST_WEIGHT, _WHOLE_WEIGHT = 1e-3, 1 - 1e-4
_USED = 0.01  # the weight from which a position counts as an end of a blend
_WIDE = 1.5  # steps from the mean of a blend to its end


@dataclass(frozen=True, eq=False)
class Probe:
    number: int  # the same in every node
    positions: Ints  # of one control; it is forced to take one of them
    weight: float  # that the relaxation gives them

    @property
    def control(self) -> int:
        return self.number // KINDS


def probes(relaxation: Relaxation, domain: Domain, weights: Floats) -> Iterator[Probe]:
    """List the moves that the relaxation takes in part, and the far ends of its wide blends."""
    choices = relaxation.choices
    if not choices.moves_matter:  # then a forced position costs too little to be ruled out
        return
    for control, own, share in choices.blends(domain, weights, _LEAST_WEIGHT):
        ahead = own - share @ own
        parts = [choices.side[own] == side for side in (-1, 1)]
        for outwards in (-ahead, ahead):
            end = outwards[share > _USED].max(initial=0)
            parts.append((outwards >= end / 2) & (end > _WIDE))
        for kind, part in enumerate(parts):
            weight = float(share[part].sum())
            is_new = not any((part == other).all() for other in parts[:kind])
            if is_new and _LEAST_WEIGHT < weight < _WHOLE_WEIGHT:
                yield Probe(KINDS * control + kind, own[part], weight)


def without_impossible(
    relaxation: Relaxation,
    clock: Clock,
    prices: Prices,
    domain: Domain,
    cutoff_mw: float,
    asked: Sequence[tuple[Probe, Neighbourhood]],
) -> Domain | None:
    """Drop the positions of each probe that leaves no point below the cutoff.

    The prices may be those of any domain that holds this one.
    """
    choices = relaxation.choices
    for probe, place in asked:
        others, forced = choices.parted(domain, probe.positions)
        if forced:
            share, rest_mw = prices.split(place.columns)
            program = relaxation.program(forced)
            blocks = program.blocks + place.cones(relaxation)
            program = place.part_of(replace(program, cost=share, blocks=blocks))
            # A near miss of a limit shows late in a solve, so only a dear one is given up early.
            give_up = NEAR if place.columns.all() else FEASIBLE
            found = solve(program, clock, Goal(cutoff_mw - rest_mw, give_up=give_up))
            if not found.bound + rest_mw >= cutoff_mw:  # NaN proves nothing
                continue
        if others is None:
            return None
        domain = others
    return domain
