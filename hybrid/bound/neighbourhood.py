"""The part of a relaxation that lies within a few branches of some nodes. It is quick to solve."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from hybrid.bound.consistency import consistent_cliques
from hybrid.bound.effort import solve_seconds
from hybrid.bound.program import Block, Program
from hybrid.bound.relaxation import Relaxation
from hybrid.grid import Flags, Ints

_WORTHWHILE = 1 / 3  # of the whole grid's time; beyond that, the whole proves more for its time
_OVERHEAD_SECONDS = 0.02


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    columns: Flags  # the variables that belong to its nodes alone
    cut_cliques: list[Ints]  # what is left of the cliques that reach outside it
    seconds: float  # estimated, for one solve
    is_closed: bool  # no branch leaves it, so looking further would show no more

    @classmethod
    def whole(cls, relaxation: Relaxation) -> "Neighbourhood":
        return cls(np.ones(relaxation.products.width, dtype=bool), [], relaxation.seconds, True)

    @classmethod
    def around(cls, relaxation: Relaxation, nodes: Ints, hops: float) -> "Neighbourhood":
        circuit, choices = relaxation.circuit, relaxation.choices
        distance = dijkstra(circuit.graph, False, nodes, unweighted=True, limit=hops, min_only=True)
        inside = np.isfinite(distance)
        touched = np.flatnonzero(relaxation.membership @ inside > 1).tolist()
        near = [relaxation.cliques[number] for number in touched]
        parts = [(clique[inside[clique]], len(clique)) for clique in near]
        intact = [part for part, size in parts if len(part) == size]
        cut = {frozenset(part.tolist()) for part, size in parts if len(part) < size}
        others = [*cut, *(frozenset(part.tolist()) for part in intact)]
        cliques = [np.array(sorted(one)) for one in cut if not any(one < two for two in others)]
        settings = int(inside[choices.controlled_node].sum())
        links = int((inside[circuit.from_node] & inside[circuit.to_node]).sum())
        seconds = _OVERHEAD_SECONDS + solve_seconds(links + settings, intact + cliques)
        if seconds > _WORTHWHILE * relaxation.seconds:
            return cls.whole(relaxation)
        is_closed = bool((inside[circuit.from_node] == inside[circuit.to_node]).all())
        return cls(inside[relaxation.column_nodes].all(axis=0), cliques, seconds, is_closed)

    def cones(self, relaxation: Relaxation) -> tuple[Block, ...]:
        return tuple(consistent_cliques(relaxation.products, self.cut_cliques))

    def part_of(self, program: Program) -> Program:
        """Drop each constraint that reaches outside, which leaves a relaxation of the program."""
        columns, blocks = self.columns, []
        if columns.all():
            return program
        for block, rows in zip(
            program.blocks, program.by_block(program.within(columns)), strict=True
        ):
            if rows.any():
                kept = block.taken(rows[:: block.rows_per_cone])
                blocks.append(replace(kept, matrix=kept.matrix[:, columns]))
        vectors = program.lower, program.upper, np.broadcast_to(program.discount, len(columns))
        return Program(program.cost[columns], tuple(blocks), *(one[columns] for one in vectors))
