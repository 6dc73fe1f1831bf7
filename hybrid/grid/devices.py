"""The controls: tap changers, switched shunts, and generators that are held."""

from dataclasses import dataclass

SETTING_TOLERANCE = 1e-6  # two settings this close are the same one


@dataclass(frozen=True, kw_only=True)
class _Control:
    controlled_bus: int  # a row of the bus table
    initial: float
    values: tuple[float, ...]  # ascending; they need not include the initial value

    def is_move(self, value: float) -> bool:
        return abs(value - self.initial) > SETTING_TOLERANCE

    @property
    def resting_value(self) -> float:
        """The allowed value nearest to the initial one."""
        return float(min(self.values, key=lambda value: abs(value - self.initial)))

    @property
    def can_hold(self) -> bool:
        return not all(map(self.is_move, self.values))


@dataclass(frozen=True, kw_only=True)
class Tap(_Control):
    """A tap changer. Its value replaces the ratio of its branch."""

    branch: int  # a row of the branch table
    reciprocal: bool = False  # the values are 1 / ratio
    reversed: bool = False  # the rule's direction is flipped


@dataclass(frozen=True, kw_only=True)
class Shunt(_Control):
    """A switched shunt. Its value, in MVAr at 1 p.u., replaces the whole susceptance of its bus."""

    bus: int  # a row of the bus table
    mw_per_mvar: float = 0.0  # a lossy bank draws this much more for each MVAr that it gains


Device = Tap | Shunt


@dataclass(frozen=True, kw_only=True)
class Hold:
    """The generators at one bus keep this voltage, or this reactive output, or both."""

    bus: int  # a row of the bus table
    vm: float | None = None
    mvar: float | None = None
