"""The rows read so far from a RAW file."""

from hybrid.io.assembly.rows import BusRow, GridRows
from hybrid.io.phrases import Remarks
from hybrid.io.psse.records import RawFile, Record


class Draft:
    def __init__(self, file: RawFile) -> None:
        self.file = file
        self.rows = GridRows(base_mva=file.base_mva, describes_devices=True)
        self.buses: dict[int, BusRow] = {}
        self.remarks = Remarks()

    def add_bus(self, bus: BusRow) -> None:
        self.buses[bus.number] = bus
        self.rows.buses.append(bus)

    def bus(self, record: Record, field: str) -> BusRow:
        """The bus that a field names. A minus sign marks a metered end or a side."""
        number = abs(record.whole(field))
        if number not in self.buses:
            raise record.error(f"{field} names bus {number}, which does not exist")
        return self.buses[number]
