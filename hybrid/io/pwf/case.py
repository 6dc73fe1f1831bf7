"""What the sections of a PWF file build up together, and the records that a solution changes."""

from collections import defaultdict

from hybrid.io.assembly.rows import BusKind, BusRow, FixedRow, GridRows
from hybrid.io.phrases import listing
from hybrid.io.pwf.deck import Deck
from hybrid.io.pwf.records import Record


class Case:
    def __init__(self, deck: Deck) -> None:
        self.deck = deck
        self.rows = GridRows(base_mva=deck.constant("BASE", 100.0), describes_devices=True)
        self.buses: dict[int, BusRow] = {}
        self.dbar_shunts: dict[int, FixedRow] = {}  # kept apart, since a bank may erase one
        # One for each row of the buses, the generators, the branches and the switched shunts.
        self.bus_records: list[Record] = []
        self.generator_records: list[Record] = []
        self.branch_records: list[Record] = []
        self.bank_records: list[tuple[Record, list[Record]]] = []  # with its groups of units
        self.machines: defaultdict[int, list[Record]] = defaultdict(list)  # of DGEI, by bus
        self._notes: defaultdict[str, dict[object, None]] = defaultdict(dict)

    def bus(self, record: Record, name: str = "bus", blank: int | None = None) -> int:
        """Return the bus that a field names."""
        number = abs(record.integer(name, blank)) or blank
        if number is None or number not in self.buses:
            raise record.fault(name, "which is not a bus of DBAR")
        return number

    def in_service(self, *buses: int) -> bool:
        return all(self.buses[bus].kind != BusKind.ISOLATED for bus in buses)

    def note(self, remark: str, element: object) -> None:
        """Add an element, once, to the one warning that makes this remark."""
        self._notes[remark][element] = None

    def finish(self) -> None:
        self.rows.buses = list(self.buses.values())
        self.rows.fixed += self.dbar_shunts.values()
        notes = [f"{remark}: {listing(elements)}" for remark, elements in self._notes.items()]
        self.rows.warnings = self.deck.warnings() + notes
