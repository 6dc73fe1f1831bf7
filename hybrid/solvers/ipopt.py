"""Ipopt on one program, built once and solved many times with new bounds."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self
from weakref import WeakSet

import casadi as ca
import numpy as np

from hybrid.grid import Floats, Ints
from hybrid.runtime.abandon import call_or_abandon
from hybrid.runtime.clock import Clock
from hybrid.solvers.bridge import Bridge, Function
from hybrid.solvers.ipopt_options import options_for

ca.load_nlpsol("ipopt")

MAX_ITERATIONS = 300

_ITERATIONS = {"final": 10, "warm": 50, "far": 80}
_SETTLED = 1e-5  # of the cost; the most that it may have varied over the last iterations
_LAST_ITERATIONS = 30
_LONG = 100  # iterations
_COST = ca.nlpsol_out().index("f")
LARGE = 2000  # variables; with more, the factors of a single iteration can take long


@dataclass(frozen=True, eq=False)
class Iterate:
    """A primal-dual point. A multiplier is positive where an upper bound holds it back."""

    x: Floats
    row_multipliers: Floats
    bound_multipliers: Floats

    @classmethod
    def of(cls, other: "Iterate") -> Self:
        return cls(other.x, other.row_multipliers, other.bound_multipliers)

    @property
    def joined(self) -> Floats:
        return np.concatenate([self.x, self.row_multipliers, self.bound_multipliers])

    def plus(self, step: Floats) -> "Iterate":
        """Add a difference of two joined vectors."""
        return Iterate(*np.split(self.joined + step, [len(self.x), -len(self.x)]))


class FarIterate(Iterate):
    """A start whose active set may be far from the solution's."""


class FinalIterate(Iterate):
    """A start that is thought to be the solution."""


@dataclass(frozen=True, eq=False)
class Instance:
    """What changes from one solve to the next."""

    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    cost: Floats  # added to the objective, for each unit of each variable


_WARM_MODES = {FinalIterate: "final", Iterate: "warm", FarIterate: "far"}


class Ipopt:
    def __init__(self, bridge: Bridge, clock: Clock) -> None:
        self._bridge = bridge
        self._clock = clock
        self._watch = _Watch(clock)
        self._solvers: dict[tuple[str, bool], Function] = {}
        _ALL.add(self)

    def solve(
        self,
        instance: Instance,
        start: Iterate | Floats,
        iterations: int = MAX_ITERATIONS,
        *,
        flat: bool = False,
        freeze: Ints | None = None,
        hasty: bool = False,
    ) -> tuple[Iterate, float] | None:
        """Return a local optimum and its objective less the cost, or None if none was reached.

        `iterations` limits a cold start. A warm one has a limit of its own. If a flat solve goes
        on with its cost settled, the columns `freeze` stay where they are, and the rest is solved.
        A `hasty` solve gives up at the first sign that the bounds cannot be met.
        """
        mode = "flat" if flat else "cold"
        if isinstance(start, Iterate):
            mode = _WARM_MODES[type(start)]
        settle = mode == "flat" and freeze is not None
        end, cost, stats = self._run(mode, instance, start, iterations, hasty=hasty, settle=settle)
        if stats["success"]:
            return end, cost
        if hasty and mode == "warm":  # a tiny barrier can block the way to a feasible point too
            assert isinstance(start, Iterate)
            return self.solve(instance, FarIterate.of(start), hasty=True)
        if not (settle and self._watch.settled):
            return None
        lower, upper = instance.lower.copy(), instance.upper.copy()
        lower[freeze] = upper[freeze] = end.x[freeze]
        return self.solve(replace(instance, lower=lower, upper=upper), end.x)

    def approach(
        self, instance: Instance, start: Iterate | Floats, iterations: int, *, sure: bool
    ) -> Iterate | None:
        """Return a point near an optimum and inside the bounds, or None if they seem too tight.

        It only guides a search. Unless that must be `sure`, the last iterate will do.
        """
        warm = isinstance(start, Iterate)
        mode = ("rough-sure" if sure else "rough-warm") if warm else "rough"
        end, _, stats = self._run(mode, instance, start, iterations, hasty=warm)
        return end if stats["success"] or (self._watch.iterations_left < 0 and not sure) else None

    def _run(
        self,
        mode: str,
        instance: Instance,
        start: Iterate | Floats,
        iterations: int,
        *,
        hasty: bool,
        settle: bool = False,
    ) -> tuple[Iterate, float, dict[str, Any]]:
        self._clock.check()
        arguments = {
            "x0": start.x if isinstance(start, Iterate) else start,
            "lbx": instance.lower,
            "ubx": instance.upper,
            "lbg": instance.row_lower,
            "ubg": instance.row_upper,
            "p": instance.cost,
        }
        if isinstance(start, Iterate):
            arguments |= {"lam_g0": start.row_multipliers, "lam_x0": start.bound_multipliers}
        solver = self._solver(mode, hasty=hasty)
        self._watch.begin(_ITERATIONS.get(mode, iterations), settle=settle)
        found = self._call(solver, arguments)
        if not (stats := solver.stats())["success"]:
            self._clock.check()
        end = Iterate(*(found[name].full().ravel() for name in ("x", "lam_g", "lam_x")))
        return end, float(found["f"]) - float(instance.cost @ end.x), stats

    def _call(self, solver: Function, arguments: dict[str, Floats]) -> Any:
        """Return at the deadline, even from the middle of an iteration."""
        if len(arguments["x0"]) <= LARGE:
            return solver(**arguments)
        alive: list[object] = [self._watch]  # for as long as the call runs
        try:
            return call_or_abandon(partial(lambda _: solver(**arguments), alive), self._clock)
        except BaseException:
            # The call may go on to the end of its iteration. MUMPS is locked until then, so no
            # other solver can be freed without waiting for it.
            self._watch.iterations_left = 0
            alive += [ipopt._solvers for ipopt in _ALL]
            self._watch, self._solvers = _Watch(self._clock), {}
            raise

    def _solver(self, mode: str, *, hasty: bool) -> Function:
        if (mode, hasty) not in self._solvers:
            options = {"ipopt": options_for(mode, hasty=hasty), "iteration_callback": self._watch}
            self._solvers[mode, hasty] = self._bridge.solver("ipopt", options)
        return self._solvers[mode, hasty]


_ALL: WeakSet[Ipopt] = WeakSet()


def is_steady(costs: list[float], count: int, share: float) -> bool:
    """Tell whether so many of the last costs vary by no more than this share."""
    return len(costs) >= count and bool(np.ptp(costs[-count:]) <= share * abs(costs[-1]))


class _Watch(ca.Callback):  # type: ignore[misc]
    """Stops Ipopt between two iterations once the clock or the iterations have run out."""

    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self._clock = clock
        self.begin(0, settle=False)
        self.construct("watch", {})

    def begin(self, iterations: int, *, settle: bool) -> None:
        """With `settle`, a long solve is also stopped once its cost has settled."""
        self.iterations_left = iterations + 1  # the start counts
        self._settle = settle
        self._costs: list[float] = []

    @property
    def settled(self) -> bool:
        long = self.iterations_left < 0 or len(self._costs) > _LONG
        return long and is_steady(self._costs, _LAST_ITERATIONS, _SETTLED)

    def get_n_in(self) -> int:
        return int(ca.nlpsol_n_out())

    def get_sparsity_in(self, place: int) -> Any:
        return ca.Sparsity.scalar() if place == _COST else ca.Sparsity(0, 0)

    def eval(self, outputs: Any) -> list[int]:
        self.iterations_left -= 1
        if self._settle:
            self._costs.append(float(outputs[_COST]))
        return [int(self._clock.expired or self.iterations_left < 0 or self.settled)]
