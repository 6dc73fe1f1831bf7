"""Recheck an outcome of an earlier release, which read less of a grid than this one does."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from hybrid.grid import Point, Study
from hybrid.grid.parts import Part, parts_of
from hybrid.outcome.result import Result
from hybrid.outcome.schedule import Schedule
from hybrid.run.check_fields import Faults, Note, not_vouched_for
from hybrid.verify import Verdict, verify

_OLD_LOSS = Note(
    "Its losses and flows were counted the old way, without the transformers' no-load loss and the "
    "lines' conductance. Solve again to minimise the whole loss."
)
_OLD_PRESENT = Note(
    "Its present state, and so its saving, was counted the old way, and is not vouched for: that "
    "left out no-load loss, reactive limits, remote regulation and a distributed slack."
)
_OLD_GRID = Note(
    "An earlier release stored it, which left out parts of this grid that are modelled now, such "
    "as capability curves or loads that follow the voltage. Solve again."
)


def is_earlier(outcome: Result | Schedule) -> bool:
    """Those releases did not record which set-points change."""
    points = outcome.periods if isinstance(outcome, Schedule) else (outcome,)
    units = [unit for point in points for unit in point.generators]
    return bool(outcome.versions) and all(unit.changed is None for unit in units)


def earlier_findings(study: Study, faults_in: Callable[[Study], Faults]) -> Iterator[str]:
    """Another way to count the loss is no fault. A point that the real grid cannot have is one."""
    found, parts = faults_in(study), parts_of(study)
    if found and Part.TERMINAL_ADMITTANCE in parts:
        found = faults_in(_with_admittance_at_buses(study))
        if not found:
            yield _OLD_LOSS
    # The deviation is summed over the load buses, and a store or an SVC then counted as a load.
    units = study.network.generators
    had_more_loads = not units.regulates.all() or units.voltage_exponent.any()
    faults = [fault for fault in found if not (had_more_loads and "claims deviation" in fault)]
    yield from faults
    if len(faults) < len(found):
        yield not_vouched_for("deviation")
    if faults and (set(parts) - {Part.TERMINAL_ADMITTANCE} or any(study.network.generators.curve)):
        yield _OLD_GRID
    present = set(map(not_vouched_for, ("present_mw", "present_vm")))
    yield from (_OLD_PRESENT if note in present else Note(note) for note in found.notes)


def _with_admittance_at_buses(study: Study) -> Study:
    """Move the admittance at the branches' ends into the shunts of their buses."""
    network = study.network
    buses, branches = network.buses, network.branches
    shunt = buses.shunt_mw + 1j * buses.shunt_mvar
    for bus, admittance in (
        (branches.from_bus, branches.from_g + 1j * branches.from_b),
        (branches.to_bus, branches.to_g + 1j * branches.to_b),
    ):
        np.add.at(shunt, bus, network.base_mva * admittance * branches.online)
    none = np.zeros(len(branches))
    buses = replace(buses, shunt_mw=shunt.real, shunt_mvar=shunt.imag)
    branches = replace(branches, from_g=none, from_b=none, to_g=none, to_b=none)
    return replace(study, network=replace(network, buses=buses, branches=branches))


def coarse_balances(study: Study, point: Point, coarse: Verdict) -> Iterator[Note]:
    """Name a balance that an earlier release let a feeder miss, and that a run would now refuse."""
    if not coarse.faults and (missed := verify(study, point).faults):
        yield Note(f"For loads this small, a new run would be more exact: {missed[0]}.")
