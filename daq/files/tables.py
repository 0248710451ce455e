"""The one reader of tables."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from daq.errors import InputError
from daq.files.text import read_text
from daq.files.units import convert
from daq.plugins import suggestion

_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]])?")


@dataclass(frozen=True)
class Column:
    name: str
    unit: str
    cells: list[str]


@dataclass(frozen=True)
class Table:
    source: str
    columns: list[Column]

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def has(self, name: str) -> bool:
        return any(column.name.lower() == name.lower() for column in self.columns)

    def column(self, name: str) -> Column:
        for column in self.columns:
            if column.name.lower() == name.lower():
                return column
        names = [column.name for column in self.columns]
        raise InputError(f"{self.source}: no column {name!r}{suggestion(name, names)}")

    def texts(self, name: str) -> list[str]:
        """A column's cells, one for each row."""
        return self.column(name).cells

    def numbers(self, name: str, unit: str, *, difference: bool = False) -> list[float]:
        """A column's values in `unit`, one for each row. Any other cell is an error."""
        column = self.column(name)
        values = []
        for row, cell in enumerate(column.cells, start=1):
            try:
                values.append(convert(float(cell), column.unit, unit, difference=difference))
            except ValueError as error:
                raise InputError(f"{self.source}: row {row}, column {name!r}: {error}") from None
        return values


def read_table(path: Path) -> Table:
    rows = [row for row in csv.reader(io.StringIO(read_text(path))) if row]
    if len(rows) < 2 or len({len(row) for row in rows}) != 1:
        raise InputError(f"{path}: expected a row of headings, then rows of the same length")
    columns = []
    for heading, *cells in zip(*rows, strict=True):
        match = _HEADING.fullmatch(heading.strip())
        assert match
        columns.append(Column(match[1], match[2] or "", [cell.strip() for cell in cells]))
    return Table(str(path), columns)
