"""Estimate what a solve costs. Effort is planned by this, so that a run can be repeated."""

from collections.abc import Iterable

from hybrid.bound.circuit import build_circuit
from hybrid.bound.cliques import chordal_cliques
from hybrid.grid import Ints, Study
from hybrid.outcome.records.bound import Kind


def solve_seconds(elements: int, cliques: Iterable[Ints] = ()) -> float:
    """The elements are the branches and the settings. A clique fills and factors a dense block."""
    sizes = [len(clique) for clique in cliques if len(clique) > 2]
    return 0.02 + 2e-4 * elements + sum(5e-4 + 2.3e-6 * n**4 + 9e-9 * n**6 for n in sizes)


def estimated_seconds(study: Study) -> dict[Kind, float]:
    """Estimate one solve of each kind."""
    graph = build_circuit(study).graph
    elements = graph.nnz + sum(len(device.values) for device in study.devices)
    return {
        "cone": solve_seconds(elements),
        "semidefinite": solve_seconds(elements, chordal_cliques(graph)),
    }
