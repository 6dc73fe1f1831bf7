"""Turn pandapower's model of a net into rows, under the net's own bus indices."""

from collections import defaultdict
from dataclasses import replace

from hybrid.errors import InputError
from hybrid.io.assembly.assemble import assemble
from hybrid.io.assembly.described import DescribedGrid
from hybrid.io.assembly.rows import (
    BranchRow,
    BusKind,
    BusRow,
    FixedRow,
    GeneratorRow,
    GridRows,
    SwitchedShuntRow,
    TapRow,
    area_number,
)
from hybrid.io.pandapower.banks import find_banks
from hybrid.io.pandapower.changers import find_changers, turned_round
from hybrid.io.pandapower.checks import approximations, check_net
from hybrid.io.pandapower.library import (
    Element,
    Net,
    elements,
    import_pandapower,
    net_errors,
)
from hybrid.io.pandapower.model import Model, Section
from hybrid.io.pandapower.sources import Source, find_sources
from hybrid.io.phrases import listing

_INNER_LIMITS = 0.5, 1.5  # nothing is connected to a star point or to the open end of a line
_UNSET_VMIN, _UNSET_VMAX = 0.0, 2.0  # what pandapower fills a column of limits with
_RATED = ("line", "trafo", "trafo3w")


def read_net(net: Net) -> DescribedGrid:
    """Read a net, which is left as it is."""
    return Reading(net).grid


class Reading:
    """The grid of a net, with the element behind each generator, tap and shunt."""

    def __init__(self, net: Net) -> None:
        import_pandapower()
        with net_errors():
            check_net(net)
            self._net = net
            self._rows = GridRows(
                base_mva=net.sn_mva,
                describes_devices=True,
                limits_the_slack=True,
                drops_islands=True,
            )
            self._rows.warnings += approximations(net)
            self.sources = find_sources(net)  # in the order of the generator table
            static = [source.element for source in self.sources if source.table == "sgen"]
            self._model = Model(net, static)
            self.changers = find_changers(net, self._model, self._rows.warnings)  # by branch row
            self.banks = find_banks(net, self._model.node_of, self._rows.warnings)
            self._buses: dict[int, BusRow] = {}  # by node
            self._stray_mw: defaultdict[int, float] = defaultdict(float)  # by bus number
            self._add_buses()
            self._add_branches()
            self._count_stray_losses()
            self._add_generators()
            self._add_banks()
        self._rows.buses = list(self._buses.values())
        self.grid = assemble(self._rows)

    def number_of(self, bus: int) -> int:
        """The index under which a bus appears: the lowest of those that switches join it to."""
        return self._bus(bus).number

    def _bus(self, bus: int) -> BusRow:
        return self._buses[self._model.node_of[bus]]

    def _add_node(self, node: int, bus: BusRow) -> None:
        data = self._model.nodes[node]
        bus.vm, bus.va_deg, bus.base_kv = data.vm, data.va_deg, data.base_kv
        self._buses[node] = bus
        if bus.is_inner and data.shunt_mw:
            self._stray_mw[bus.number] += data.shunt_mw
        self._rows.fixed.append(
            FixedRow(
                bus=bus.number,
                load_mw=data.load_mw,
                load_mvar=data.load_mvar,
                shunt_mw=data.shunt_mw,
                shunt_mvar=data.shunt_mvar,
            )
        )

    def _add_buses(self) -> None:
        merged = []
        for index, cells in sorted(elements(self._net, "bus"), key=lambda bus: bus[0]):
            node = self._model.node_of[index]
            if node in self._buses:
                merged.append(f"{index} into {self.number_of(index)}")
            else:
                kind = BusKind.PQ if cells["in_service"] else BusKind.ISOLATED
                name, area = str(cells.get("name", "")), area_number(cells.get("zone"))
                self._add_node(node, BusRow(number=index, kind=kind, name=name, area=area))
            _narrow_limits(self._buses[node], cells)
        if merged:
            self._rows.warnings.append(f"closed switches merge buses: {listing(merged)}")

    def _add_branches(self) -> None:
        inner: defaultdict[str, list[int]] = defaultdict(list)
        number = int(self._net.bus.index.max())
        for table, rows in sorted(self._model.rows_of.items(), key=lambda item: item[1].start):
            indices = self._net[table].index
            for row in rows:
                section = self._model.sections[row]
                label = f"{table} {indices[(row - rows.start) % len(indices)]}"
                if section.online and section.extra_impedance:
                    raise InputError(f"{label}: its impedance differs with the direction")
                for node in (section.start, section.end):
                    if node not in self._buses:
                        number += 1
                        bus = BusRow(number=number, name=f"inner node of {label}", is_inner=True)
                        bus.vmin, bus.vmax = _INNER_LIMITS
                        self._add_node(node, bus)
                        inner[table].append(number)
                self._add_branch(row, section if table in _RATED else _unrated(section))
        self._rows.warnings += (
            f"buses are added for the inner nodes and open ends of {table}: {listing(numbers)}"
            for table, numbers in inner.items()
        )

    def _add_branch(self, row: int, section: Section) -> None:
        tap = None
        if changer := self.changers.get(row):
            section = turned_round(section) if changer.turned else section
            tap = TapRow(
                values=list(changer.ratios.values()),
                controlled_bus=self.number_of(changer.controlled_bus),
                controls_from_side=changer.controls_start,
                locked=changer.locked,
            )
        start, end = self._buses[section.start], self._buses[section.end]
        online = section.online and BusKind.ISOLATED not in (start.kind, end.kind)
        # A line that closed switches bypass only charges.
        is_bypassed = start is end and (section.ratio, section.shift_deg) == (1, 0)
        charging = section.admittance if is_bypassed else 0j
        mva = (charging + 1j * section.extra_admittance.imag) * self._rows.base_mva
        if online and mva:
            self._rows.fixed.append(
                FixedRow(bus=end.number, shunt_mw=mva.real, shunt_mvar=mva.imag)
            )
        if online and charging.real:
            self._stray_mw[end.number] += mva.real
        self._rows.branches.append(
            BranchRow(
                from_bus=start.number,
                to_bus=end.number,
                online=online and not is_bypassed,
                r=section.impedance.real,
                x=section.impedance.imag,
                g=section.admittance.real,
                b=section.admittance.imag,
                extra_g=section.extra_admittance.real,
                ratio=section.ratio,
                shift_deg=section.shift_deg,
                rating_mva=section.rating_mva,
                tap=tap,
            )
        )

    def _count_stray_losses(self) -> None:
        """Move what a star point or a bypassed line draws into a branch, to count as loss."""
        for branch in self._rows.branches:
            for bus in (branch.to_bus,) if branch.tap else (branch.to_bus, branch.from_bus):
                if branch.online and (mw := self._stray_mw.pop(bus, 0.0)):
                    self._rows.fixed.append(FixedRow(bus=bus, shunt_mw=-mw))
                    g = mw / self._rows.base_mva
                    if bus == branch.from_bus:  # add to both ends, and take it back from the other
                        branch.g += 2 * g * branch.ratio**2
                        g *= -(branch.ratio**2)
                    branch.extra_g += g

    def _add_generators(self) -> None:
        machines = dict(elements(self._net, "gen"))
        for source in self.sources:
            bus = self._bus(source.generator.bus)
            self._rows.generators.append(replace(source.generator, bus=bus.number))
            if source.table == "gen" and source.generator.online:
                _narrow_limits(bus, machines[source.element])
            if source.table != "sgen" and source.generator.online and bus.kind == BusKind.PQ:
                bus.kind = BusKind.PV
            if source.is_slack and bus.kind != BusKind.ISOLATED:
                bus.kind = BusKind.SLACK
                if source.table == "ext_grid":
                    bus.va_deg = float(self._net.ext_grid.at[source.element, "va_degree"])

        # An extended ward is a source of fixed voltage behind an impedance.
        rows = self._model.rows_of.get("xward", ())
        for row, (index, cells) in zip(rows, elements(self._net, "xward"), strict=True):
            section = self._model.sections[row]
            bus = self._buses[section.end]
            bus.kind, bus.vmin, bus.vmax = BusKind.PV, cells["vm_pu"], cells["vm_pu"]
            generator = GeneratorRow(
                bus=bus.number,
                online=section.online,
                min_mw=0,
                max_mw=0,
                vm=cells["vm_pu"],
                holds_vm=True,
            )
            self.sources.append(Source("xward", index, "vm_pu", generator))
            self._rows.generators.append(generator)

    def _add_banks(self) -> None:
        for bank in self.banks:
            if self._bus(bank.bus).kind == BusKind.ISOLATED:
                continue
            bus, mvar = self.number_of(bank.bus), bank.levels_mvar[bank.step]
            self._rows.fixed.append(FixedRow(bus=bus, shunt_mvar=-mvar))  # its node has it already
            self._rows.switched_shunts.append(
                SwitchedShuntRow(
                    bus=bus,
                    mvar=mvar,
                    levels_mvar=list(bank.levels_mvar.values()),
                    controlled_bus=self.number_of(bank.controlled_bus),
                    mw_per_mvar=bank.mw_per_mvar,
                    locked=bank.locked,
                )
            )


def _unrated(section: Section) -> Section:
    return section._replace(rating_mva=0.0)


def _narrow_limits(bus: BusRow, cells: Element) -> None:
    if (low := cells.get("min_vm_pu", _UNSET_VMIN)) > _UNSET_VMIN:
        bus.vmin = max(low, bus.vmin or low)
    if (high := cells.get("max_vm_pu", _UNSET_VMAX)) < _UNSET_VMAX:
        bus.vmax = min(high, bus.vmax or high)
