"""A comparison's readings from a table: a row for each cycle."""

from collections.abc import Iterator

from daq.bench.file import Bench
from daq.errors import InputError
from daq.files.tables import Table
from daq.files.units import si_unit
from daq.run.procedure import FileRow
from procedures.comparison.plan import ComparisonPlan, temperature_text


def from_table(table: Table, plan: ComparisonPlan, bench: Bench) -> Iterator[FileRow]:
    if plan.self_heating.roles:
        raise InputError(
            f"{table.source}: a table cannot give self-heating; leave it out of the plan"
        )
    readings = {role: table.numbers(role, each.unit) for role, each in plan.thermometers.items()}
    readings[plan.reference] = _reference(table, plan, bench)
    points, centres = (
        table.texts(name) if table.has(name) else [""] * len(table) for name in ("point", "centre")
    )
    for index, (point, centre) in enumerate(zip(points, centres, strict=True)):
        try:
            number = _point(point, readings[plan.reference][index], plan)
            if centre and centre not in plan.roles:
                raise InputError(f"centre is {centre!r}, not one of {', '.join(plan.roles)}")
            for role, each in plan.thermometers.items():
                each.indication(readings[role][index])
        except InputError as error:
            raise InputError(f"{table.source}: row {index + 1}: {error}") from None
        labels: dict[str, int | str] = {"row": index + 1, "point": number}
        values = {role: (column[index], plan.unit(role)) for role, column in readings.items()}
        yield FileRow(labels | {"centre": centre or plan.reference}, values)


def _reference(table: Table, plan: ComparisonPlan, bench: Bench) -> list[float]:
    heading = plan.reference if table.has(plan.reference) else "reference"
    name = bench.role(plan.reference).thermometer
    if not name or si_unit(table.column(heading).unit) != "ohm":
        return table.numbers(heading, "K")
    temperatures = []
    for row, ohms in enumerate(table.numbers(heading, "ohm"), start=1):
        try:
            temperatures.append(bench.thermometers[name].curve.temperature(ohms))
        except InputError as error:
            raise InputError(f"{table.source}: row {row}, column {heading!r}: {error}") from None
    return temperatures


def _point(cell: str, kelvin: float, plan: ComparisonPlan) -> int:
    near = [
        str(number)
        for number, point in enumerate(plan.points, start=1)
        if abs(point.temperature - kelvin) <= plan.within
    ]
    if not near or (cell and cell not in near):
        which = f"point {cell}" if cell else "point"
        raise InputError(f"the plan has no {which} at {temperature_text(kelvin)}")
    if not cell and len(near) > 1:
        raise InputError(f"it may be of point {' or '.join(near)}; say which in a column `point`")
    return int(cell or near[0])
