"""Typed access to the named fields of one line of a file."""

import math
from collections.abc import Collection, Mapping, Sequence

from hybrid.errors import InputError
from hybrid.io.phrases import quoted


class Fields:
    """An empty or absent field takes its default, if it has one. Errors name the place."""

    def __init__(self, place: str, texts: Sequence[str], positions: Mapping[str, int]) -> None:
        self.place = place
        self._texts = texts
        self._positions = positions

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def position(self, name: str) -> int:
        """Where a field comes in the line. One that this layout lacks comes after the last."""
        return self._positions.get(name, len(self._texts))

    def text(self, name: str) -> str:
        position = self.position(name)
        return self._texts[position] if position < len(self._texts) else ""

    def real(self, name: str, default: float | None = None) -> float:
        if not (text := self.text(name)):
            if default is None:
                raise self.error(f"{name} is missing")
            return default
        if (value := to_number(text)) is None:
            raise self.error(f"{name} is {quoted(text)}, not a finite number")
        return value

    def positive(self, name: str, default: float | None = None) -> float:
        if (value := self.real(name, default)) <= 0:
            raise self.error(f"{name} must be positive, not {value:g}")
        return value

    def whole(self, name: str, default: int | None = None) -> int:
        if (value := self.real(name, default)) != int(value):
            raise self.error(f"{name} is {value:g}, not a whole number")
        return int(value)

    def code(self, name: str, default: int, allowed: Collection[int]) -> int:
        if (value := self.whole(name, default)) not in allowed:
            raise self.error(f"{name} is {value}, not one of {', '.join(map(str, allowed))}")
        return value

    def is_on(self, name: str) -> bool:
        return bool(self.code(name, 1, (0, 1)))


def active_limits(low: float, high: float, mw: float) -> tuple[float, float]:
    """A generator's limits in MW. Nines mean none, and so do two zeros on a unit that runs."""
    if low == high == 0 != mw:
        return -math.inf, math.inf
    return -math.inf if _is_nines(-low) else low, math.inf if _is_nines(high) else high


def _is_nines(limit: float) -> bool:
    return limit >= 9900 and f"{limit:f}".startswith("99")


def to_number(text: str) -> float | None:
    """Read a finite number, with Fortran's D allowed for the exponent."""
    try:
        value = float(text.replace("D", "E").replace("d", "e"))
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in text else None
