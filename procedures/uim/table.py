"""A table of net heights, such as the paper prints."""

from collections.abc import Iterator

from daq.bench.file import Bench
from daq.errors import InputError
from daq.files.tables import Table
from daq.run.procedure import FileRow
from procedures.manometry.apparatus import (
    BACK,
    COLUMNS,
    GAUGE,
    GREATEST_HEIGHT,
    TEMPERATURE,
    manometer,
    rise,
)
from procedures.uim.plan import UimPlan
from procedures.uim.points import HEIGHT, NET

_LABORATORY = (278.15, 313.15)  # K
#: In Pa: how far below zero a reading under vacuum may come out.
_BELOW_ZERO = -1.0
_OVER_RANGE = 1.1
#: A smaller change from one row to the next is a repeat, and no change of direction.
_REPEAT = 0.02


def _within(
    table: Table, name: str, unit: str, low: float, high: float, limit: str = ""
) -> list[float]:
    """`limit` names the key that `high` comes from."""
    values = table.numbers(name, unit)
    for index, value in enumerate(values):
        if not low <= value <= high:
            raise InputError(
                f"{table.place(index, name)}: {value:g} {unit} is not between "
                f"{low:g} and {high:g} {unit}. Check the cell, and the unit in the heading"
                + (f". The limit comes from {limit}" if limit else "")
            )
    return values


def from_table(table: Table, plan: UimPlan, bench: Bench) -> Iterator[FileRow]:
    meter = manometer(bench)
    tallest = 2 * meter.range / meter.pascals_per_metre
    heights = {name: _within(table, name, "m", -tallest, tallest) for name in COLUMNS}
    back_limit, top = "the bench's back_pressure_limit", _OVER_RANGE * plan.gauge.range
    backs = _within(table, "P_back", "Pa", _BELOW_ZERO, meter.back_pressure_limit, back_limit)
    columns = {NET[name]: (values, "m") for name, values in heights.items()} | {
        TEMPERATURE: (_within(table, "t", "K", *_LABORATORY), "K"),
        BACK: (backs, "Pa"),
        GAUGE: (_within(table, "indication", "Pa", -top, top, "the plan's gauge.range"), "Pa"),
    }
    if table.has("R"):
        columns[HEIGHT] = (_within(table, "R", "m", -GREATEST_HEIGHT, GREATEST_HEIGHT), "m")
        if len(set(columns[HEIGHT][0])) > 1:
            raise InputError(f"{table.source}: column 'R' must be the same in every row")
    direction, before = "rising", 0.0
    for index in range(len(table)):
        height = rise({name: values[index] for name, values in heights.items()})
        if (pressure := height * meter.pascals_per_metre + backs[index]) < _BELOW_ZERO:
            raise InputError(
                f"{table.place(index, 'L2')}: these heights give {pressure:.4g} Pa. L2 is the "
                "middle column, which rises with the pressure; each is less its zero"
            )
        if index and abs(height - before) > _REPEAT * abs(before):
            direction = "rising" if height > before else "falling"
        before = height
        yield FileRow(
            {"row": index + 1, "point": index + 1, "direction": direction},
            {channel: (values[index], unit) for channel, (values, unit) in columns.items()},
        )
