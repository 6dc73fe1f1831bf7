"""Write a solution into a copy of the RAW file that it was found for."""

import math
from collections import defaultdict

from hybrid.errors import InputError
from hybrid.grid import Network
from hybrid.io.assembly.assemble import assemble
from hybrid.io.assembly.solution import Solution
from hybrid.io.file_copy import FileCopy
from hybrid.io.phrases import Remarks
from hybrid.io.psse.changes import DEGREES, MEGA, PER_UNIT, Changes, written
from hybrid.io.psse.draft import Draft
from hybrid.io.psse.reader import read_draft
from hybrid.io.switching import bank_settings
from hybrid.io.text import decode

_STATE_FIELDS = {"bus": ("VM", "VA"), "impedances": ("VMSTAR", "ANSTAR")}
# For each kind of source, its set-point and the field that may name a remote bus to hold at it.
_SET_POINT_FIELDS = {
    "generator": ("VS", "IREG"),
    "VSC converter": ("ACSET", "REMOT"),
    "FACTS": ("VSET", "REMOT"),
}


class RawWriter:
    def __init__(self, data: bytes) -> None:
        self._copy = FileCopy(data)
        self._draft = read_draft(self._copy.text)
        self.network = assemble(self._draft.rows).network

    def check_ratios(self, branch: int, ratios: list[float]) -> None:
        if branch not in self._draft.windings:
            raise InputError("it is on a line, whose record has no ratio")

    def write(self, solution: Solution) -> tuple[bytes, list[str]]:
        """Return the new file, and a warning for each way in which it is not the solved grid."""
        draft, network, changes, remarks = self._draft, self.network, Changes(), Remarks()
        _set_state(draft, network, solution, changes)
        _set_generators(draft, network, solution, changes, remarks)
        _set_taps(draft, network, solution, changes)
        _set_converter_taps(draft, network, solution, changes, remarks)
        for bus, mvar in _set_shunts(draft, network, solution, changes).items():
            record = f"{bus},'SW',1,0.0,{written(mvar, MEGA)}"
            self._copy.insert_before(draft.file.ends["fixed shunt"].number, record)
            remarks.add("a fixed shunt is added at buses that had no shunt to set", bus)
        changes.apply(self._copy)
        data = self._copy.to_bytes()
        _note_what_follows_the_state(draft, read_draft(decode(data)), remarks)
        return data, remarks.warnings()


def _set_state(draft: Draft, network: Network, solution: Solution, changes: Changes) -> None:
    for row, record in enumerate(draft.bus_records):
        if network.live_buses[row]:
            magnitude, angle = _STATE_FIELDS[record.kind]
            changes.set(record, magnitude, solution.point.vm[row], PER_UNIT)
            changes.set(record, angle, solution.point.va_deg[row], DEGREES)


def _set_generators(
    draft: Draft, network: Network, solution: Solution, changes: Changes, remarks: Remarks
) -> None:
    units, plants = network.generators, defaultdict(set)
    for row, record in enumerate(draft.generator_records):
        bus, is_live = units.bus[row], network.live_generators[row]
        if not is_live and (network.load_buses[bus] or not network.live_buses[bus]):
            continue  # but an idle unit shares the set-point of a plant that runs
        set_point, remote = _SET_POINT_FIELDS[record.kind]
        regulated = draft.regulated_bus(record, remote, draft.rows.buses[bus]).number
        changes.set(record, set_point, solution.point.vm[network.bus_row[regulated]], PER_UNIT)
        if is_live and units.min_mvar[row] < units.max_mvar[row]:
            plants[regulated].add(bus)
        if is_live and record.kind == "generator":
            changes.set(record, "PG", solution.mw[row], MEGA)
            changes.set(record, "QG", solution.mvar[row], MEGA)
    for regulated in (bus for bus, regulating in plants.items() if len(regulating) > 1):
        remark = "a power flow shares the reactive output by RMPCT where plants regulate one bus"
        remarks.add(remark, regulated)


def _set_taps(draft: Draft, network: Network, solution: Solution, changes: Changes) -> None:
    for row, (record, windv_at_1) in draft.windings.items():
        if solution.ratio[row] != network.branches.ratio[row]:
            changes.set(record, "WINDV", solution.ratio[row] * windv_at_1, PER_UNIT)


def _set_converter_taps(
    draft: Draft, network: Network, solution: Solution, changes: Changes, remarks: Remarks
) -> None:
    """Keep each bridge's voltage as its tap changer would, and with it the MVAr that it draws."""
    for record in draft.converters:
        bus = draft.bus(record, "IP")
        row = network.bus_row[bus.number]
        if network.live_buses[row] and bus.vm > 0:
            tap = record.real("TAP", 1) * solution.point.vm[row] / bus.vm
            changes.set(record, "TAP", tap, PER_UNIT)
            if not record.real("TMN", 0.51) <= tap <= record.real("TMX", 1.5):
                remarks.add("the new voltage takes a DC converter's tap out of range", bus.number)


def _set_shunts(
    draft: Draft, network: Network, solution: Solution, changes: Changes
) -> dict[int, float]:
    """Set the banks, or else a fixed shunt. Return the MVAr for the buses that have neither."""
    banks, buses = draft.rows.switched_shunts, network.buses
    moves = zip(buses.number.tolist(), solution.shunt_mvar - buses.shunt_mvar, strict=True)
    settings, rest = bank_settings(banks, dict(moves))
    for record, bank, mvar in zip(draft.bank_records, banks, settings, strict=True):
        if mvar != bank.mvar:
            changes.set(record, "BINIT", mvar, MEGA)
    for bus in rest.keys() & draft.fixed_shunts.keys():
        record = draft.fixed_shunts[bus]
        changes.set(record, "BL", record.real("BL", 0) + rest.pop(bus), MEGA)
    return rest


def _note_what_follows_the_state(before: Draft, after: Draft, remarks: Remarks) -> None:
    """The problem held these at their old values. They are equipment data, so they stay."""
    for old, new in zip(before.rows.branches, after.rows.branches, strict=True):
        if not (math.isclose(old.r, new.r) and math.isclose(old.x, new.x)):
            remark = "the file's loss differs, since impedance corrections follow the new taps"
            remarks.add(remark, f"{old.from_bus}-{old.to_bus}")
    for record in before.file.records("load"):
        if record.is_on("STATUS") and (record.real("IP", 0) or record.real("IQ", 0)):
            bus = before.bus(record, "I")
            if not math.isclose(bus.vm, after.buses[bus.number].vm):
                remark = "the file's loss differs, since constant-current loads follow the voltage"
                remarks.add(remark, bus.number)
