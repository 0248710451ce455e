"""A block's temperatures from a table: a row for each reading."""

from collections.abc import Iterator

from daq.bench.file import Bench
from daq.files.tables import Table
from daq.run.procedure import FileRow
from procedures.stability.plan import StabilityPlan


def from_table(table: Table, plan: StabilityPlan, bench: Bench) -> Iterator[FileRow]:
    for row, kelvin in enumerate(table.numbers("temperature", "K"), start=1):
        yield FileRow({"row": row}, {plan.reference: (kelvin, "K")})
