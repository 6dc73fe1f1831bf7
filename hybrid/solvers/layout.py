"""Where a study's quantities sit in the vector of variables."""

import numpy as np

from hybrid.grid import Floats, Ints, Point, Study
from hybrid.solvers.program import Program
from hybrid.verify import verify


class Layout:
    """Works for any program that was flattened from a model built on `ac_model`."""

    def __init__(self, study: Study, program: Program) -> None:
        self._study = study
        self._columns = program.columns
        self._start = program.start
        self.settings = program.columns["setting"]
        self.vm = np.full(len(study.network.buses), -1)  # by bus row
        self.vm[study.network.live_buses] = program.columns["vm"]
        # The variable that each constraint of `ac_model` mainly decides.
        decided = ("va", "vm", "loading", "above")
        self.decided = np.concatenate([program.columns[name] for name in decided])
        network = study.network
        self.bus = np.full(len(program.start), -1)  # where each limited variable is
        self.bus[program.columns["vm"]] = np.flatnonzero(network.live_buses)
        self.bus[program.columns["q"]] = np.unique(network.generators.bus[network.live_generators])
        ends = np.column_stack([network.branches.from_bus, network.branches.to_bus])
        self.bus[program.columns["loading"]] = ends[study.limited_branches].ravel()
        if study.rules.rebalance:
            self.bus[program.columns["p_slack"]] = np.flatnonzero(network.buses.is_slack)
        for name in ("above", "below"):
            if (columns := program.columns[name]).size:
                self.bus[columns] = np.flatnonzero(network.load_buses)
        # The voltages that generators hold, and the outputs that they hold in place of one.
        fixed, q = np.equal(*study.voltage_range), program.columns["q"]
        outputs = [hold.bus for hold in study.holds if hold.mvar is not None]
        self.held = np.where(fixed[self.bus[q]], self.vm[self.bus[q]], q)[
            fixed[self.bus[q]] | np.isin(self.bus[q], outputs)
        ]
        self.place = self.bus.copy()  # likewise for every variable
        self.place[program.columns["va"]] = np.flatnonzero(network.live_buses)
        self.place[program.columns["p_slack"]] = np.flatnonzero(network.buses.is_slack)
        self.place[self.settings] = [device.controlled_bus for device in study.devices]

    def limited_at(self, buses: Ints) -> Ints:
        """Return the columns of the limited variables at these buses."""
        inside = np.zeros(len(self.vm) + 1, dtype=bool)  # the last entry is for bus -1
        inside[buses] = True
        return np.flatnonzero(inside[self.bus])

    def vector(self, point: Point) -> Floats:
        """Return variables for a solver to start from. They may lie outside their bounds."""
        study, columns, x = self._study, self._columns, self._start.copy()
        network = study.network
        x[columns["vm"]] = point.vm[network.live_buses]
        x[columns["va"]] = np.deg2rad(point.va_deg[network.live_buses])
        x[self.settings] = point.settings
        supplied = verify(study, point).generation / network.base_mva
        x[columns["q"]] = supplied.imag[self.bus[columns["q"]]]
        x[columns["p_slack"]] = supplied.real[network.buses.is_slack]
        return x

    def point(self, x: Floats) -> Point:
        network = self._study.network
        buses = network.buses
        vm, va_deg = np.clip(buses.vm, buses.vmin, buses.vmax), buses.va_deg.copy()
        vm[network.live_buses] = x[self._columns["vm"]]
        va_deg[network.live_buses] = np.rad2deg(x[self._columns["va"]])
        return Point(vm, va_deg, x[self.settings])
