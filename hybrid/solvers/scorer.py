"""Score settings and a pattern: the least cost that the generators can then reach."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from hybrid.grid import Floats, Ints, Study
from hybrid.grid.injections import fixed_injections, share_a_model
from hybrid.options.objective import blend, cost_scale
from hybrid.outcome.reference import Reference
from hybrid.powerflow import starting_points
from hybrid.runtime.clock import Clock
from hybrid.solvers.barrier import SoftBounds
from hybrid.solvers.bridge import Bridge
from hybrid.solvers.ipopt import (
    LARGE,
    MAX_ITERATIONS,
    FarIterate,
    FinalIterate,
    Instance,
    Iterate,
)
from hybrid.solvers.layout import Layout
from hybrid.solvers.newton import EXACT, ROUGH, Accuracy, SettledIterate, Task
from hybrid.solvers.program import Program
from hybrid.solvers.solvers import Solvers
from hybrid.verify import verify

_FIRST_TRY_ITERATIONS = 60  # Ipopt is slow to give up on an infeasible candidate
_HOPELESS = 0.01  # p.u.; a predicted state that breaks a limit by more is not tried within them
_COLLAPSE = 0.3  # p.u. below a voltage limit
_NEGLIGIBLE = 5e-8  # p.u. of voltage, well inside the verifier's tolerances
_WHOLE_RANGE = 0.2  # p.u. of voltage, that a device's whole range counts like

_PRICE = 100.0  # p.u. of loss for each p.u. of violation; far above what most limits are worth
_DEAR, _DEARER = 10.0, 100.0  # times that price


@dataclass(frozen=True, eq=False)
class Score:
    cost: float  # the model's objective, which is the loss in MW unless the rules name another
    violation: float  # 0 where every limit and pin is met, infinite where Ipopt failed
    state: Iterate | None

    @property
    def feasible(self) -> bool:
        return self.violation == 0


Start = Iterate | Floats | None  # a whole iterate makes a warm start, for a point that is near
FAILED = Score(math.inf, math.inf, None)
REJECTED = 1e-6  # the violation given to a point that Ipopt accepts and the verifier does not


class Scorer:
    """The NLP of one study. A candidate is only new bounds and a starting point.

    `pins` has an entry for each bus: -1 to hold it at Vmin, +1 at Vmax, 0 to leave it free.
    """

    def __init__(self, study: Study, program: Program, clock: Clock) -> None:
        self.study = study
        self.program = program
        self.clock = clock
        self.layout = Layout(study, program)
        self.unit = self.layout.unit  # broken limits are added up as voltages
        self.limited = np.flatnonzero(np.isfinite(self.unit))
        self.voltage_price = _PRICE * study.network.base_mva
        self.price = self.voltage_price / self.unit
        self.no_pins = np.zeros(len(study.network.buses), dtype=np.int64)
        self._solvers = Solvers(program, self.limited, clock)
        self._nearest_relaxed: Score | None = None

    def restated(self, study: Study) -> "Scorer":
        """Return a scorer that shares this one's derivatives and solvers.

        The study may differ in its loads, its dispatch, its devices' initial values, the rule,
        the band and the budget. To the NLP the first two are parameters, and the rest nothing.
        Only where the loads or the dispatch change more than the injections is it built anew.
        """
        if not share_a_model(study, self.study):
            from hybrid.solvers.nlp import nlp_of  # Pyomo would double the start of a worker

            return Scorer(study, nlp_of(study, self.clock), self.clock)
        program, network = self.program, study.network
        new, old = fixed_injections(study), fixed_injections(self.study)
        lower, upper = program.row_lower.copy(), program.row_upper.copy()
        for name, injection in zip(("active_balance", "reactive_balance"), new, strict=True):
            lower[program.rows[name]] = upper[program.rows[name]] = injection[network.live_buses]
        objective, offset = study.rules.objective, program.offset.copy()
        surplus_mw = network.base_mva * (new[0] - old[0]).sum()
        offset[0] += cost_scale(objective) * blend(objective, surplus_mw, 0.0, 0.0)
        program = replace(program, offset=offset, row_lower=lower, row_upper=upper)
        scorer = Scorer(study, program, self.clock)
        scorer._solvers = self._solvers
        return scorer

    def within(self, lower: Floats, upper: Floats, held: Ints) -> "Scorer":
        """Return a scorer with other bounds, of which those on `held` are never broken."""
        scorer = copy(self)
        scorer.program = replace(self.program, lower=lower, upper=upper)
        scorer.layout = copy(self.layout)
        scorer.layout.held = np.union1d(self.layout.held, held)
        return scorer

    def score(self, settings: Floats, pins: Ints, start: Start = None) -> Score:
        """Solve at these settings. Where that fails, find how far off they are.

        With no start, the model's own is tried, and then the others.
        """
        score = self._score_from(settings, pins, start)
        for other in self.other_starts() if start is None and score.state is None else ():
            if (score := self._score_from(settings, pins, other)).state:
                break
        return score

    def other_starts(self) -> Iterator[Floats]:
        """Yield the starts to try after the model's own."""
        return map(
            self.layout.vector, islice(starting_points(self.study, clock=self.clock), 1, None)
        )

    def held(self) -> Score:
        """Solve with every device at its initial value, if each may stay there."""
        if not all(device.can_hold for device in self.study.devices):
            return FAILED
        initial = self.study.initial_settings
        return self.relax(initial, initial, self.no_pins)

    def relaxed(self, start: Floats | None = None) -> Score:
        """Solve with continuous devices and no rule."""
        return self.relax(*self.setting_range, self.no_pins, start)

    def relaxed_least_violation(self, start: Iterate | None) -> Score:
        """How near continuous devices, with no rule, come to meeting the limits. Solved once."""
        if self._nearest_relaxed is None:
            self._nearest_relaxed = self.least_violation(*self.setting_range, self.no_pins, start)
        return self._nearest_relaxed

    @property
    def setting_range(self) -> tuple[Floats, Floats]:
        return self.program.lower[self.layout.settings], self.program.upper[self.layout.settings]

    def relax(
        self,
        low: Floats,
        high: Floats,
        pins: Ints,
        start: Start = None,
        iterations: int = MAX_ITERATIONS,
    ) -> Score:
        """Solve with each setting continuous between `low` and `high`."""
        found = self._confirmed(low, high, pins, start)
        return found if found.feasible else self._by_ipopt(low, high, pins, start, iterations)

    def approach(
        self, low: Floats, high: Floats, start: Start, iterations: int, *, sure: bool = True
    ) -> Iterate | None:
        """Like `relax` with no pins, but quick and rough. It gives a guide, and no solution."""
        if (near := self._by_newton(low, high, self.no_pins, start, ROUGH)).state:
            return near.state if near.violation < _HOPELESS else None
        instance = self._instance(*self.box(low, high, self.no_pins))
        guess = self.program.start if start is None else start
        return self._solvers.ipopt.approach(instance, guess, iterations, sure=sure)

    def least_violation(self, low: Floats, high: Floats, pins: Ints, start: Start = None) -> Score:
        """Like `relax`, but every limit may be broken at a price. A hold is no limit."""
        lower, upper = self.box(low, high, pins)
        elastic, ipopt = self._solvers.elastic
        size, rows, limited = len(lower), len(self.program.row_lower), self.limited
        instance = Instance(
            elastic.lower.copy(),
            elastic.upper.copy(),
            np.concatenate([self.program.row_lower, lower[limited]]),
            np.concatenate([self.program.row_upper, upper[limited]]),
            np.concatenate([np.zeros(size), self.price[limited], self.price[limited]]),
        )
        instance.lower[self.layout.settings], instance.upper[self.layout.settings] = low, high
        instance.upper[size:][np.tile(np.isin(limited, self.layout.held), 2)] = 0
        x = start.x if isinstance(start, Iterate) else start
        guess = elastic.start if x is None else np.pad(x, (0, 2 * len(limited)))
        if (found := ipopt.solve(instance, guess, flat=bool((low < high).any()))) is None:
            return FAILED
        end, optimum = found
        bound_multipliers = end.bound_multipliers[:size]
        bound_multipliers[limited] = end.row_multipliers[rows:]
        state = Iterate(end.x[:size], end.row_multipliers[:rows], bound_multipliers)
        return self._judged(state, optimum, lower, upper)

    def box(self, low: Floats, high: Floats, pins: Ints) -> tuple[Floats, Floats]:
        """Return the bounds that the variables of a feasible point lie within."""
        program, band = self.program, self.study.rules.band
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[self.layout.settings], upper[self.layout.settings] = low, high
        buses = self.study.network.buses
        for bound, pinned, limit in (
            (upper, pins < 0, buses.vmin + band),
            (lower, pins > 0, buses.vmax - band),
        ):
            columns = self.layout.vm[pinned]  # a held voltage stays where it is
            bound[columns] = limit[pinned].clip(program.lower[columns], program.upper[columns])
        return lower, upper

    def excess(self, x: Floats, lower: Floats, upper: Floats) -> Floats:
        """Return how far each variable is above (+) or below (-) its bounds, as a voltage."""
        excess = (x - np.clip(x, lower, upper)) / self.unit
        return np.where(abs(excess) > _NEGLIGIBLE, excess, 0.0)

    def violations(self, x: Floats, pins: Ints) -> Floats:
        """Return by how much the limits and the pin at each bus are missed."""
        excess = abs(self.excess(x, *self.box(*self.setting_range, pins)))
        return np.bincount(self.layout.place, excess, len(pins)).astype(float)

    def worst_bus(self, x: Floats, pins: Ints) -> int:
        return int(self.violations(x, pins).argmax())

    def reference(self, score: Score) -> Reference:
        """Return the loss and the objective of a solved point, as the verifier finds them."""
        assert score.state is not None
        verdict = verify(self.study, self.layout.point(score.state.x))
        return Reference(verdict.loss_mw, verdict.objective)

    @property
    def bridge(self) -> Bridge:
        return self._solvers.bridge

    @property
    def _cost_shift(self) -> float:
        return float(self.program.offset[0] - self._solvers.program.offset[0])

    def _score_from(self, settings: Floats, pins: Ints, start: Start) -> Score:
        if (found := self._confirmed(settings, settings, pins, start)).state:
            return found
        overshoot = self._beyond_limits(start.x) if isinstance(start, Iterate) else 0
        if overshoot <= _HOPELESS:
            hasty = start is not None
            score = self._by_ipopt(
                settings, settings, pins, start, _FIRST_TRY_ITERATIONS, hasty=hasty
            )
            if score.state:
                return score
        return self.least_violation(settings, settings, pins, start)

    def _confirmed(self, low: Floats, high: Floats, pins: Ints, start: Start) -> Score:
        """Solve by Newton steps. Whatever then seems to be feasible is for Ipopt to decide."""
        # A cold solve is too long to repeat, and without the rule no pin shares the price.
        dear = start is None and not self.study.rules.rule and (low == high).all()
        found = self._by_newton(low, high, pins, start, EXACT, _DEAR if dear else 1.0)
        if found.state and 0 < self._beyond_limits(found.state.x) < _HOPELESS:
            # Beside a very short branch a limit can be worth more than the price.
            dearer = self._by_newton(low, high, pins, FarIterate.of(found.state), EXACT, _DEARER)
            found = dearer if dearer.feasible else found
        if isinstance(found.state, SettledIterate):
            settings = found.state.x[self.layout.settings].clip(low, high)
            return self._confirmed(settings, settings, pins, Iterate.of(found.state))
        if found.state and found.feasible:
            return self._by_ipopt(low, high, pins, FinalIterate.of(found.state))
        return found

    def _beyond_limits(self, x: Floats) -> float:
        return float(abs(self.excess(x, self.program.lower, self.program.upper)).max())

    def _by_newton(
        self,
        low: Floats,
        high: Floats,
        pins: Ints,
        start: Start,
        accuracy: Accuracy,
        surcharge: float = 1.0,
    ) -> Score:
        """Solve as `least_violation` does, if the NLP is so large that this beats Ipopt."""
        program, settings = self.program, self.layout.settings
        if len(program.lower) <= LARGE or (program.row_lower < program.row_upper).any():
            return FAILED
        lower, upper = self.box(low, high, pins)
        limited = np.isfinite(self.unit)
        price = np.where(limited, surcharge * self.price, np.inf)
        price[self.layout.held] = np.inf
        unit, flat = np.where(limited, self.unit, 1.0), np.zeros_like(limited)
        unit[settings] = (program.upper - program.lower)[settings] / _WHOLE_RANGE
        flat[settings] = low < high
        task = Task(SoftBounds(lower, upper, price, unit), program.row_lower, flat, accuracy)
        found = self._solvers.newton.solve(task, program.start if start is None else start)
        if found is None:
            return FAILED
        # From a cold start, soft limits can let a bus fall to its equations' second solution.
        cold = not isinstance(start, Iterate)
        collapsed = (lower - found[0].x)[program.columns["vm"]].max() > _COLLAPSE
        return FAILED if collapsed and cold else self._judged(*found, lower, upper)

    def _judged(self, end: Iterate, optimum: float, lower: Floats, upper: Floats) -> Score:
        violation = float(abs(self.excess(end.x, lower, upper)).sum())
        return Score(optimum + self._cost_shift, violation, end)

    def _by_ipopt(
        self,
        low: Floats,
        high: Floats,
        pins: Ints,
        start: Start = None,
        iterations: int = MAX_ITERATIONS,
        *,
        hasty: bool = False,
    ) -> Score:
        lower, upper = self.box(low, high, pins)
        instance = self._instance(lower, upper)
        if not self.study.rules.band:
            # A price on the distance, unlike an equality, leaves the NLP solvable.
            cost = np.zeros_like(lower)
            pinned = self.layout.vm[pins != 0]
            cost[pinned] = -pins[pins != 0] * self.price[pinned]
            instance = replace(self._instance(*self.box(low, high, self.no_pins)), cost=cost)
        guess = self.program.start if start is None else start
        if isinstance(start, Iterate):
            guess = replace(start, bound_multipliers=start.bound_multipliers - instance.cost)
        flat = bool((low < high).any())
        found = self._solvers.ipopt.solve(
            instance, guess, iterations, flat=flat, freeze=self.layout.settings, hasty=hasty
        )
        if found is None:
            return FAILED
        end, optimum = found
        end = replace(end, bound_multipliers=end.bound_multipliers + instance.cost)
        return self._judged(end, optimum, lower, upper)

    def _instance(self, lower: Floats, upper: Floats) -> Instance:
        program = self.program
        return Instance(lower, upper, program.row_lower, program.row_upper, np.zeros_like(lower))
