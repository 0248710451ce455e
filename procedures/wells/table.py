"""Crossed measurements from a table: a row for each."""

from collections.abc import Iterator

from daq.bench.file import Bench
from daq.errors import InputError
from daq.files.tables import Table
from daq.run.procedure import FileRow
from procedures.wells.plan import FIRST, SECOND, WellsPlan


def from_table(table: Table, plan: WellsPlan, bench: Bench) -> Iterator[FileRow]:
    columns = [table.numbers(name, "K") for name in ("t1_O", "t2_X", "t1_X", "t2_O")]
    for row, (well, *means) in enumerate(zip(table.texts("well"), *columns, strict=True), start=1):
        if not well:
            raise InputError(f"{table.source}: row {row}, column 'well': the cell is empty")
        for half, (first, second) in ((1, means[:2]), (2, means[2:])):
            values = {FIRST: (first, "K"), SECOND: (second, "K")}
            yield FileRow({"row": row, "well": well, "half": half}, values)
