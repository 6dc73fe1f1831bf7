"""The tables that scale a transformer's impedance with its ratio or its angle."""

import numpy as np

from hybrid.errors import InputError
from hybrid.grid import Floats
from hybrid.io.fields import to_number
from hybrid.io.psse.records import RawFile, Record

_LEAST_RATIO, _GREATEST_RATIO = 0.5, 1.5  # a table that goes beyond these is one of angles


class Corrections:
    def __init__(self, file: RawFile) -> None:
        # From version 34 a factor is complex, and a table may go on over several lines.
        self._width = 3 if file.version >= 34 else 2
        self._tables: dict[float, list[float]] = {}
        self._columns: dict[int, Floats] = {}  # of the tables that a winding has used
        table: list[float] = []
        for line in file.sections["impedance correction"]:
            parsed = [to_number(field or "0") for field in line.fields()]
            numbers = [number for number in parsed if number is not None]
            if len(numbers) < len(parsed) or len(numbers) % self._width > 1:
                raise InputError(f"line {line.number}: not a line of an impedance correction table")
            if len(numbers) % self._width:
                table = self._tables[numbers.pop(0)] = []
            table += numbers

    def factor(self, winding: Record, ratio: float) -> complex:
        """Interpolate in the winding's table. Beyond its ends the nearest factor holds."""
        number = winding.whole("TAB")
        if number not in self._columns:
            self._columns[number] = self._checked_columns(winding, number)
        settings, *parts = self._columns[number]
        by_angle = settings[0] < _LEAST_RATIO or settings[-1] > _GREATEST_RATIO
        setting = winding.real("ANG", 0) if by_angle else ratio
        return complex(*(np.interp(setting, settings, part) for part in parts))

    def _checked_columns(self, winding: Record, number: int) -> Floats:
        if number not in self._tables:
            raise winding.error(f"impedance correction table {number} does not exist")
        points = np.reshape(self._tables[number], (-1, self._width))
        points = points[points[:, 1:].any(axis=1)]  # zeros pad and end a table
        if not len(points) or (np.diff(points[:, 0]) <= 0).any():
            raise winding.error(f"impedance correction table {number} is empty or out of order")
        return np.ascontiguousarray(points.T)
