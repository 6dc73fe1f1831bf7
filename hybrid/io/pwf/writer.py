"""Write a solution into a copy of the PWF file that it was found for."""

import math
import re

import numpy as np

from hybrid.errors import InputError
from hybrid.grid.devices import SETTING_TOLERANCE
from hybrid.io.assembly.assemble import assemble
from hybrid.io.assembly.solution import Solution
from hybrid.io.file_copy import FileCopy
from hybrid.io.pwf.buses import units_on
from hybrid.io.pwf.layouts import Field
from hybrid.io.pwf.reader import read_case
from hybrid.io.pwf.records import Record
from hybrid.io.pwf.shunts import group_levels
from hybrid.io.switching import bank_settings, least_switching

_LEAST_CHANGE_MW = 5e-3  # or MVAr; less is the tolerance of the solution


class PwfWriter:
    def __init__(self, data: bytes) -> None:
        self._copy = FileCopy(data)
        self._case = read_case(self._copy.text)
        self.network = assemble(self._case.rows).network

    def check_ratios(self, branch: int, ratios: list[float]) -> None:
        record = self._case.branch_records[branch]
        if record.code != "DLIN":
            raise InputError("it is on a series compensator, whose record has no ratio")
        low, high = sorted(record.number(end, 0.0) for end in ("min_tap", "max_tap"))
        for ratio in ratios:
            if low and not low - SETTING_TOLERANCE <= ratio <= high + SETTING_TOLERANCE:
                raise InputError(
                    f"it may take a ratio of {ratio:g}, and ANAREDE would move it back to within "
                    f"{low:g} to {high:g} (line {record.line})"
                )

    def write(self, solution: Solution) -> tuple[bytes, list[str]]:
        """Return the new file, and no warnings: nothing else in it follows the new state."""
        case, network, point = self._case, self.network, solution.point
        # A bus's voltage is also the set-point of whatever controls it, from near or far.
        for row in np.flatnonzero(network.live_buses).tolist():
            self._set(case.bus_records[row], "voltage", point.vm[row])
            self._set(case.bus_records[row], "angle", point.va_deg[row])
        for row in np.flatnonzero(network.live_generators).tolist():
            self._set_generator(row, solution.mw[row], solution.mvar[row])
        for row in np.flatnonzero(solution.ratio != network.branches.ratio).tolist():
            self._set(case.branch_records[row], "tap", solution.ratio[row])
        self._set_shunts(solution)
        return self._copy.to_bytes(), []

    def _set_generator(self, row: int, mw: float, mvar: float) -> None:
        record, unit = self._case.generator_records[row], self._case.rows.generators[row]
        machines = [] if record.code == "DCER" else self._case.machines[unit.bus]
        for name, old, new in (("mw", unit.mw, mw), ("mvar", unit.mvar, mvar)):
            if abs(new - old) > _LEAST_CHANGE_MW:
                self._set(record, name, new)
                self._share([group for group in machines if units_on(group)], name, new)

    def _share(self, groups: list[Record], name: str, total: float) -> None:
        """Give each machine of DGEI the same part of its reactive range, or of its old MW."""
        counts = np.array([units_on(group) for group in groups])
        bottom = np.zeros(len(groups))
        room = np.array([group.number("mw", 0.0) for group in groups])
        if name == "mvar":
            bottom = np.array([group.number("min_mvar", 0.0) for group in groups])
            room = np.array([group.number("max_mvar", 0.0) for group in groups]) - bottom
        if not counts @ room:
            room = np.ones(len(groups))
        for group, least, span in zip(groups, bottom, room, strict=True):
            self._set(group, name, least + span * (total - counts @ bottom) / (counts @ room))

    def _set_shunts(self, solution: Solution) -> None:
        case, banks, buses = self._case, self._case.rows.switched_shunts, self.network.buses
        moves = zip(buses.number.tolist(), solution.shunt_mvar - buses.shunt_mvar, strict=True)
        settings, rest = bank_settings(banks, dict(moves))
        for (record, groups), bank, mvar in zip(case.bank_records, banks, settings, strict=True):
            if mvar != bank.mvar:
                self._set_bank(record, [group for group in groups if group.is_on()], mvar)
        for bus, change in rest.items():
            record = case.bus_records[self.network.bus_row[bus]]
            self._set(record, "shunt", record.number("shunt", 0.0) + change)

    def _set_bank(self, bank: Record, groups: list[Record], mvar: float) -> None:
        present = [units_on(group) for group in groups]
        counts = least_switching([group_levels(group) for group in groups], present, mvar)
        if not counts or bank.text("mvar"):
            self._set(bank, "mvar", mvar)
        for group, old, new in zip(groups, present, counts or present, strict=True):
            if new != old:
                self._put(group, "units_on", str(new))

    def _set(self, record: Record, name: str, value: float) -> None:
        text, written = _fitted(value, record.layout.fields[name])
        if not text:
            raise record.error(f"{value:g} does not fit the columns of the {name} field")
        if written != record.number(name, math.nan):
            self._put(record, name, text)

    def _put(self, record: Record, name: str, text: str) -> None:
        field = record.layout.fields[name]
        self._copy.replace(record.line, field.first - 1, field.last, text.rjust(field.width))


def _fitted(value: float, field: Field) -> tuple[str, float]:
    """The text that comes nearest to a value within a field's columns, and what it reads as."""
    if field.decimals == field.width - 1:  # a voltage, for which a point leaves too few digits
        digits = round(value * 10**field.decimals)
        return str(digits) if len(str(digits)) <= field.width else "", digits / 10**field.decimals
    for decimals in reversed(range(field.width)):
        rounded = round(float(value), decimals) + 0.0
        text = re.sub(r"^(-?)0(?=\.\d)", r"\1", f"{rounded:#.{decimals}f}".rstrip("0"))
        if not (decimals or field.decimals) and len(text) > field.width:
            text = text.removesuffix(".")
        if len(text) <= field.width:
            return text, rounded
    return "", value
