"""A study, which is one complete problem, and an operating point of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Unpack

import numpy as np

from hybrid.errors import InputError
from hybrid.grid import consistency
from hybrid.grid.changed_model import ChangedModel, Sense, Variables
from hybrid.grid.devices import SETTING_TOLERANCE, Device, Hold, Shunt, Tap
from hybrid.grid.edits import AddedGenerator, AddedShunt, Edit, Removal, ScaledLoad
from hybrid.grid.edits.common import entries
from hybrid.grid.elements import find_element
from hybrid.grid.locks import unlocked
from hybrid.grid.network import Flags, Floats, Ints, Network
from hybrid.grid.output_ranges import OutputRanges
from hybrid.grid.set_points import SetPoints, set_points_of
from hybrid.grid.ties import Tie, parallel_taps
from hybrid.options.keywords import takes_rules
from hybrid.options.objective import cost_scale
from hybrid.options.rules import RuleKeywords, Rules


@dataclass(frozen=True, eq=False, repr=False)
class Study(OutputRanges):
    """A network with its devices and rules. Creating one checks that they are consistent."""

    name: str
    network: Network
    taps: tuple[Tap, ...]
    shunts: tuple[Shunt, ...]
    rules: Rules = field(default_factory=Rules)
    devices_assumed: bool = False  # no file described the devices
    warnings: tuple[str, ...] = ()  # what the reader changed, approximated or left out
    wants_bound: bool = False  # the study file asks for a certified lower bound
    sources: tuple[Path, ...] = ()  # the files read: the network's, then the study's if it has one
    given_limits: tuple[float | None, float | None] = (None, None)  # replace the files' own
    holds: tuple[Hold, ...] = ()
    locked: tuple[Device, ...] = ()  # described, but fixed at the values that the network has
    load_factor: float = 1.0  # by which `with_load` has scaled the network
    edits: tuple[Edit, ...] = ()  # made since it was read, and already in the fields above
    dispatched: Network | None = None  # the network whose rebalanced outputs are settled, if any
    changed_model: ChangedModel | None = None  # the `model=` of a run, if it has changes

    def __post_init__(self) -> None:
        consistency.check_network(self.network)
        consistency.check_devices(self.network, self.devices)
        consistency.check_band(self.network, self.devices, self.rules.band)
        consistency.check_holds(self.network, self.holds)

    def __repr__(self) -> str:
        counts = f"{len(self.network.buses)} buses, {len(self.taps)} taps"
        return f"<Study {self.name}: {counts}, {len(self.shunts)} shunts>"

    @cached_property
    def devices(self) -> tuple[Device, ...]:
        """Taps, then shunts: the order of every vector of settings."""
        return self.taps + self.shunts

    @property
    def own_objective(self) -> Sense | None:
        """The sense of a changed model's objective, if that replaces the one of the rules."""
        return self.changed_model.sense if self.changed_model else None

    @property
    def minimises_loss(self) -> bool:
        return self.rules.objective == "loss" and not self.own_objective

    @property
    def cost_scale(self) -> float:
        """The factor that makes the objective a *cost*: minimised, and with tolerances in MW."""
        if self.changed_model and self.own_objective:
            return self.changed_model.cost_scale
        return cost_scale(self.rules.objective)

    @property
    def initial_settings(self) -> Floats:
        return np.array([device.initial for device in self.devices], dtype=float)

    @property
    def limited_branches(self) -> Flags:
        """Mark the branches whose ratings the rules hold."""
        rated = self.network.live_branches & np.isfinite(self.network.branches.rating_mva)
        return rated & self.rules.branch_limits

    @cached_property
    def voltage_range(self) -> tuple[Floats, Floats]:
        """What each bus's voltage may be. The rule still looks at the limits of a held bus."""
        low, high = self.network.buses.vmin.copy(), self.network.buses.vmax.copy()
        for hold in self.holds:
            if hold.vm is not None:
                low[hold.bus] = high[hold.bus] = hold.vm
        return low, high

    @property
    def q_limits(self) -> bool:
        """Whether the power flow of the grid as it stands holds the reactive limits."""
        if self.rules.q_limits is not None:
            return self.rules.q_limits
        return self.network.q_limits or self.rules.max_actions is not None

    @cached_property
    def set_points(self) -> SetPoints:
        return set_points_of(self.network, self.holds)

    @cached_property
    def parallel_taps(self) -> tuple[Tie, ...]:
        return parallel_taps(self.network, self.taps, self.locked)

    @property
    def ties(self) -> tuple[Tie, ...]:
        """The parallel taps that the rules keep in step."""
        return self.parallel_taps if self.rules.tie_parallel else ()

    def shunt_mw(self, settings: Floats) -> Floats:
        """Return what each bus's shunt draws at 1 p.u., with the devices at these settings."""
        buses = self.network.buses
        drawn = buses.shunt_mw.copy()
        for shunt, mvar in zip(self.shunts, settings[len(self.taps) :], strict=True):
            if shunt.mw_per_mvar:
                drawn[shunt.bus] += shunt.mw_per_mvar * (mvar - buses.shunt_mvar[shunt.bus])
        return drawn

    def label(self, device: Device) -> str:
        return consistency.device_label(self.network, device)

    def direction(self, device: Device) -> int:
        """+1 where the rule takes a larger value to raise the controlled voltage, else -1."""
        if isinstance(device, Shunt):
            return 1
        controls_from_bus = device.controlled_bus == self.network.branches.from_bus[device.branch]
        flips = (not controls_from_bus) + device.reciprocal + device.reversed
        return -1 if flips % 2 else 1

    def trigger(self, device: Device, value: float) -> int:
        """The limit that allows this value under the rule: -1 for Vmin, +1 for Vmax, 0 for none."""
        if not device.is_move(value):
            return 0
        return -1 if self.direction(device) * (value - device.initial) > 0 else 1

    def triggers(self, values: Floats) -> Ints:
        """Like `trigger`, for a table with a row for each device. NaN gives 0."""
        push = self._directions[:, None] * (values - self.initial_settings[:, None])
        return np.select([push > SETTING_TOLERANCE, push < -SETTING_TOLERANCE], [-1, 1], 0)

    @cached_property
    def _directions(self) -> Ints:
        return np.array([self.direction(device) for device in self.devices], dtype=np.int64)

    @takes_rules
    def with_rules(self, **changes: Unpack[RuleKeywords]) -> "Study":
        """Return a copy in which each rule that is given replaces the study's own."""
        rules = self.rules.given(**changes)
        if self.rules.unlock and not rules.unlock:
            raise InputError("this study's devices are unlocked: load it again to have them locked")
        freed = unlocked(self) if rules.unlock and not self.rules.unlock else {}
        return self if rules == self.rules else replace(self, rules=rules, **freed)

    def without_outages(self) -> "Study":
        """Return the study of the intact grid alone."""
        rules = replace(self.rules, outages=None)
        return self if rules == self.rules else replace(self, rules=rules)

    def with_load(self, factor: float, *, buses: Iterable[int] | None = None) -> "Study":
        """Return a copy with each load and each generator's scheduled MW times this factor.

        With `buses`, only the loads at those buses change, and no generator does. The slack takes
        up the rest.
        """
        if buses is not None:
            return self.with_edits(ScaledLoad(factor=factor, buses=entries("buses", buses)))
        if not (isinstance(factor, Real) and 0 < factor < np.inf):
            raise InputError(f"the load factor must be a positive number, not {factor}")
        if factor == 1:
            return self
        buses, units = self.network.buses, self.network.generators
        network = replace(
            self.network,
            buses=buses.scaled(factor),
            generators=replace(units, mw=factor * units.mw),
        )
        return replace(self, network=network, load_factor=self.load_factor * float(factor))

    def without(self, *elements: str) -> "Study":
        """Return a copy with these out of service, such as "branch 4-5" and "generator 6".

        The slack makes up for lost generation. Cutting off load raises `InputError`, and any other
        split of the grid adds a warning.
        """
        names = dict.fromkeys(find_element(self.network, name).name for name in elements)
        return self.with_edits(*(Removal(element=name) for name in names))

    def with_generator(
        self, bus: int, *, mw: float, min_mvar: float, max_mvar: float, vm: float | None = None
    ) -> "Study":
        """Return a copy with one more generator, or with `mw=0` an SVC. The slack gives way.

        Its voltage is optimised as any other's. In the grid as it stands it holds `vm`, and
        without one it gives no reactive power, or as little as its limits allow.
        """
        return self.with_edits(
            AddedGenerator(
                bus=bus,
                mw=mw,
                min_mvar=min_mvar,
                max_mvar=max_mvar,
                vm=vm,
                load_factor=self.load_factor,
            )
        )

    def with_shunt(
        self,
        bus: int,
        *,
        values_mvar: Iterable[float],
        initial_mvar: float | None = None,
        controlled_bus: int | None = None,
    ) -> "Study":
        """Return a copy with one more switched bank, beside any shunt that the bus has.

        It starts at `initial_mvar`, or else at the value nearest to 0.
        """
        values = entries("values_mvar", values_mvar)
        return self.with_edits(
            AddedShunt(
                bus=bus,
                values_mvar=values,
                initial_mvar=initial_mvar,
                controlled_bus=controlled_bus,
            )
        )

    def with_edits(self, *edits: Edit) -> "Study":
        """Return a copy with these edits, such as those of `result.options.edits`."""
        study = self
        for edit in edits:
            study = replace(study, edits=(*study.edits, edit), **edit.changes(study))
        return study


@dataclass(frozen=True, eq=False)
class Point:
    """A claimed operating point. Only the verifier says whether it is feasible."""

    vm: Floats
    va_deg: Floats
    settings: Floats  # in the order of Study.devices
    variables: Variables | None = None  # where a solver made the point
