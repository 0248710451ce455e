"""Strokes from a table: a row for each."""

from collections.abc import Iterator

from daq.bench.file import Bench
from daq.errors import InputError
from daq.files.tables import Table
from daq.run.procedure import FileRow
from procedures.prover.apparatus import METER, TEMPERATURE, prover_of, why_out_of_range
from procedures.prover.plan import ProverPlan
from procedures.prover.readings import GATES, TIME, TRAVEL


def _whole_numbers(table: Table, name: str) -> list[int]:
    values = table.numbers(name, "1")
    for row, value in enumerate(values, start=1):
        if not (1 <= value < 1e9 and value == int(value)):
            raise InputError(f"{table.source}: row {row}, column {name!r}: write 1, 2, 3 and so on")
    return list(map(int, values))


def from_table(table: Table, plan: ProverPlan, bench: Bench) -> Iterator[FileRow]:
    """Rows with the same `point` are repeats. Without that column, each row is a point."""
    headings = {TRAVEL: ("travel", "m"), TIME: ("time", "s")}
    for gate in GATES:
        headings[f"P_{gate}"] = (f"P_{gate}", "Pa")
        headings[f"{TEMPERATURE}_{gate}"] = (f"T_{gate}", "K")
    if table.has("meter"):
        headings[METER] = ("meter", "m^3/s")
    columns = {channel: table.numbers(*heading) for channel, heading in headings.items()}
    numbers, known = _whole_numbers(table, "cylinder"), prover_of(bench).cylinders
    points = _whole_numbers(table, "point") if table.has("point") else range(1, len(table) + 1)
    gases = table.texts("gas") if table.has("gas") else [plan.gas] * len(table)
    cylinder_of: dict[int, int] = {}
    for row, (point, number) in enumerate(zip(points, numbers, strict=True), start=1):
        values = {channel: column[row - 1] for channel, column in columns.items()}
        if number not in known:
            cause: str | None = f"{bench.source} has no cylinder {number}"
        elif (gas := gases[row - 1]).lower() != plan.gas.lower():
            cause = f"its gas is {gas!r:.40}, but the plan's is {plan.gas}: use --set gas=NAME"
        elif cylinder_of.setdefault(point, number) != number:
            cause = f"point {point} began on cylinder {cylinder_of[point]}; give this row another"
        else:
            cause = _why_impossible(values, known[number].top)
        if cause:
            raise InputError(f"{table.source}: row {row}: {cause}")
        readings = {channel: (value, headings[channel][1]) for channel, value in values.items()}
        yield FileRow({"point": point, "row": row, "cylinder": number}, readings)


def _why_impossible(values: dict[str, float], top: float) -> str | None:
    if not 1e-6 < values[TRAVEL] < top:
        return f"a travel of {values[TRAVEL]:g} m is not between 0 and the cylinder's {top:g} m"
    if not 1e-3 < values[TIME] < 1e6:
        return f"{values[TIME]:g} s is no stroke's time"
    causes = (why_out_of_range(values[f"P_{g}"], values[f"{TEMPERATURE}_{g}"]) for g in GATES)
    return next(filter(None, causes), None)
