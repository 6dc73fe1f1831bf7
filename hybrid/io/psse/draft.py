"""The rows read so far from a RAW file, and the records that a solution would change."""

from hybrid.io.assembly.rows import BusKind, BusRow, GeneratorRow, GridRows
from hybrid.io.phrases import Remarks
from hybrid.io.psse.records import RawFile, Record
from hybrid.io.switching import LargeBanks


class Draft:
    def __init__(self, file: RawFile) -> None:
        self.file = file
        self.rows = GridRows(base_mva=file.base_mva, describes_devices=True)
        self.buses: dict[int, BusRow] = {}
        self.remarks = Remarks()
        self.large_banks = LargeBanks()
        # One for each row of the buses, the generators and the switched shunts.
        self.bus_records: list[Record] = []
        self.generator_records: list[Record] = []
        self.bank_records: list[Record] = []
        self.windings: dict[int, tuple[Record, float]] = {}  # by branch, with WINDV at a ratio of 1
        self.fixed_shunts: dict[int, Record] = {}  # by bus number, one that is in service
        self.converters: list[Record] = []  # of the two-terminal links in service

    def add_bus(self, bus: BusRow, record: Record) -> None:
        self.rows.buses.append(bus)
        self.bus_records.append(record)

    def add_generator(self, unit: GeneratorRow, record: Record) -> None:
        self.rows.generators.append(unit)
        self.generator_records.append(record)

    def bus(self, record: Record, field: str) -> BusRow:
        """The bus that a field names. A minus sign marks a metered end or a side."""
        number = abs(record.whole(field))
        if number not in self.buses:
            raise record.error(f"{field} names bus {number}, which does not exist")
        return self.buses[number]

    def controlled_bus(self, record: Record, field: str) -> int | None:
        """The number in a field. One that no bus has is negated, since a star point may get it."""
        number = abs(record.whole(field, 0))
        return (number if number in self.buses else -number) or None

    def regulated_bus(self, record: Record, field: str, own: BusRow) -> BusRow:
        """The bus whose voltage a source holds: its own, unless it names one of type 1 or 2."""
        named = self.buses.get(abs(record.whole(field, 0)))
        return named if named and named.kind in (BusKind.PQ, BusKind.PV) else own
