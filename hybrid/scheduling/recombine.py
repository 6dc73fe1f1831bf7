"""The best path through the settings of some others, by dynamic programming.

A step's loss depends only on its load, its settings and its pins. Until a step is on the best
path it is not solved, and the loss without pins, with a low guess at their cost, stands in.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hybrid.grid import Flags, Floats, Ints
from hybrid.scheduling.horizon import Horizon, Path
from hybrid.scheduling.stepper import Stepper
from hybrid.scheduling.workspace import Candidate
from hybrid.solvers.scorer import Score

# The periods by which settings may come earlier or later, and the rounds after which only solved
# steps are taken. On a large grid, a step between two paths pins more buses than can be held.
_SMALL_GRID, _LARGE_GRID = (2, 12), (0, 2)
_STIFFNESS = 1.0  # p.u.; a pin is guessed to cost this times the square of its bus's distance
_LABELS = 4  # ways to the same settings in as many moves, which differ in the devices that moved


@dataclass(frozen=True, eq=False)
class _Layer:
    """The steps into one period: by the settings before, and then by its own."""

    levels: Ints
    moved: Flags  # with a last axis for the devices
    unpinned: list[Candidate]
    steps: list[list[Candidate | None]]  # None where the rule forbids it


def recombined(stepper: Stepper, paths: Sequence[Path]) -> Path | None:
    """At least one of the paths must be complete."""
    horizon = stepper.horizon
    shift, rounds = _SMALL_GRID if horizon.space.regions.whole else _LARGE_GRID
    layers, before = [], horizon.study.initial_settings[None]
    for period in range(len(horizon)):
        near = [path.levels[max(period - shift, 0) : period + shift + 1] for path in paths]
        layers.append(_layer(horizon, period, before, np.unique(np.vstack(near), axis=0)))
        before = horizon.space.settings(layers[-1].levels)
    stepper.score(one for layer in layers for one in layer.unpinned)
    for hopeful in [True] * rounds + [False]:
        costs = [_costs(stepper, layer, hopeful=hopeful) for layer in layers]
        if (nodes := _cheapest(horizon, layers, costs)) is None:
            break
        taken = zip(layers, [0, *nodes], nodes, strict=False)
        steps = [step for layer, i, j in taken if (step := layer.steps[i][j])]
        if all(step in stepper.scores for step in steps):
            levels = np.array([step.genome.levels for step in steps])
            return Path(levels, [stepper.scores[step] for step in steps])
        stepper.score(steps)
    return None


def _layer(horizon: Horizon, period: int, before: Floats, levels: Ints) -> _Layer:
    load, after = horizon.load[period], horizon.space.settings(levels)
    sides = np.array([horizon.sides(settings, after) for settings in before])
    no_pins = np.zeros(len(horizon.space.buses), dtype=np.int64)

    def step(levels: Ints, sides: Ints) -> Candidate | None:
        pattern = horizon.pattern(sides)
        return None if pattern is None else Candidate.of(load, levels, pattern)

    unpinned = [Candidate.of(load, row, no_pins) for row in levels]
    return _Layer(levels, sides != 0, unpinned, [list(map(step, levels, row)) for row in sides])


def _costs(stepper: Stepper, layer: _Layer, *, hopeful: bool) -> Floats:
    def cost(step: Candidate | None, unpinned: Candidate) -> float:
        if step is None or not (free := stepper.scores[unpinned]).feasible:
            return math.inf
        if score := stepper.scores.get(step):
            return score.cost if score.feasible else math.inf
        return free.cost + _guessed_pins(stepper, step, free) if hopeful else math.inf

    return np.array([list(map(cost, row, layer.unpinned)) for row in layer.steps])


def _guessed_pins(stepper: Stepper, step: Candidate, unpinned: Score) -> float:
    assert unpinned.state is not None
    scorer = stepper.workspace.scorer(step.load)
    pins = stepper.horizon.space.pins(step.genome.pattern)
    gaps = scorer.excess(unpinned.state.x, *scorer.box(*scorer.setting_range, pins))
    return _STIFFNESS * scorer.study.network.base_mva * float(gaps @ gaps)


def _cheapest(horizon: Horizon, layers: list[_Layer], costs: list[Floats]) -> list[int] | None:
    """Return a row of each layer. A *label* is one way to reach a row, with the moves it made."""
    budget, each = horizon.study.rules.max_moves, horizon.max_moves_each
    node, energy = np.zeros(1, dtype=np.int64), np.zeros(1)
    made = np.zeros((1, horizon.space.size), dtype=np.int64)
    trail = []
    for layer, cost, hours in zip(layers, costs, horizon.hours, strict=True):
        moved = layer.moved[node]
        counts = made[:, None] + moved
        totals = counts.sum(axis=2)
        merit = energy[:, None] + hours * cost[node] + horizon.move_charge * moved.sum(axis=2)
        if budget is not None:
            merit[totals > budget] = math.inf
        if each is not None:
            merit[(counts > each).any(axis=2)] = math.inf
        parent, node = np.nonzero(np.isfinite(merit))
        if not node.size:
            return None
        kinds = node + len(layer.levels) * totals[parent, node] * horizon.has_budget
        kept = _best_of_each(kinds, merit[parent, node], 1 if each is None else _LABELS)
        parent, node = parent[kept], node[kept]
        energy, made = merit[parent, node], counts[parent, node]
        trail.append((parent, node))
    label, nodes = int(energy.argmin()), []
    for parent, node in reversed(trail):
        nodes.append(int(node[label]))
        label = parent[label]
    return nodes[::-1]


def _best_of_each(kinds: Ints, merit: Floats, count: int) -> Ints:
    order = np.lexsort((merit, kinds))
    rank = np.arange(len(order)) - np.searchsorted(kinds[order], kinds[order])
    return order[rank < count]
