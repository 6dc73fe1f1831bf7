"""Banks that switch in steps: a limit on their size, and how they share a change at their bus."""

from collections.abc import Sequence

from hybrid.errors import InputError
from hybrid.grid.consistency import MAX_VALUES
from hybrid.grid.devices import SETTING_TOLERANCE
from hybrid.io.assembly import steps
from hybrid.io.assembly.rows import SwitchedShuntRow

_LARGE_BANK_STEPS, _MAX_LARGE_BANKS = 100, 100  # a real bank has a few steps


class LargeBanks:
    """Counts those of a file, since listing a bank's levels takes the square of its steps."""

    def __init__(self) -> None:
        self._count = 0

    def check(self, bank_steps: int) -> None:
        steps.check_count(bank_steps)
        self._count += bank_steps > _LARGE_BANK_STEPS
        if bank_steps > _LARGE_BANK_STEPS and self._count > _MAX_LARGE_BANKS:
            raise InputError(
                f"more than {_MAX_LARGE_BANKS} banks have over {_LARGE_BANK_STEPS} steps each"
            )


def least_switching(
    ladders: Sequence[Sequence[float]], present: Sequence[int], total: float
) -> tuple[int, ...] | None:
    """Pick a level of each ladder to make the total, with the fewest steps from those present."""
    cheapest: dict[float, tuple[int, tuple[int, ...]]] = {0.0: (0, ())}  # by the sum so far
    for ladder, start in zip(ladders, present, strict=True):
        earlier, cheapest = cheapest, {}
        for subtotal, (switchings, picks) in earlier.items():
            for index, level in enumerate(ladder):
                way = switchings + abs(index - start), (*picks, index)
                key = round(subtotal + level, 9)
                cheapest[key] = min(way, cheapest.get(key, way))
        if len(cheapest) > MAX_VALUES:
            return None
    ways = [way for found, way in cheapest.items() if abs(found - total) <= steps.PRINTING_ERROR]
    return min(ways)[1] if ways else None


def bank_settings(
    banks: Sequence[SwitchedShuntRow], changes: dict[int, float]
) -> tuple[list[float], dict[int, float]]:
    """Make each bus's change in MVAr. Return each bank's MVAr, and the changes at buses with none.

    Locked banks move only where the free ones cannot make the change. Where no levels make it, as
    with values that a study file lists, the bus's first bank takes all of it.
    """
    mvar = [bank.mvar for bank in banks]
    rest = {bus: change for bus, change in changes.items() if abs(change) > SETTING_TOLERANCE}
    rows_at: dict[int, list[int]] = {}
    for row, bank in enumerate(banks):
        if bank.bus in rest:
            rows_at.setdefault(bank.bus, []).append(row)
    for bus, rows in rows_at.items():
        change = rest.pop(bus)
        free = [row for row in rows if not banks[row].locked]
        for moving in (free, rows):
            if levels := _levels_for([banks[row] for row in moving], change):
                for row, level in zip(moving, levels, strict=True):
                    mvar[row] = level
                break
        else:
            mvar[(free or rows)[0]] += change
    return mvar, rest


def _levels_for(banks: Sequence[SwitchedShuntRow], change: float) -> list[float] | None:
    ladders = [steps.with_present(bank.levels_mvar, bank.mvar) for bank in banks]
    present = [ladder.index(bank.mvar) for ladder, bank in zip(ladders, banks, strict=True)]
    picks = least_switching(ladders, present, sum(bank.mvar for bank in banks) + change)
    return [ladder[pick] for ladder, pick in zip(ladders, picks, strict=True)] if picks else None
