"""A stroke's readings, from a run's block or from a row of a table."""

from collections.abc import Iterator
from typing import NamedTuple

from daq.bench.file import Bench
from daq.errors import InputError
from daq.files.tables import Table
from daq.journal.tally import Block
from daq.physics.ciddor import refractive_index
from daq.run.procedure import FileRow
from procedures.prover.apparatus import (
    BAROMETER,
    GAUGE,
    METER,
    ROOM,
    START_GATE,
    STOP_GATE,
    TEMPERATURE,
    prover_of,
    why_out_of_range,
)
from procedures.prover.plan import ProverPlan

TIME, TRAVEL, REFRACTIVE_INDEX = "time", "travel", "refractive_index"
METER_TEMPERATURE, METER_PRESSURE = "meter_reference_temperature", "meter_reference_pressure"
METER_RESOLUTION = "meter_resolution"
_GATES = ("start", "end")


class Stroke(NamedTuple):
    block: Block
    travel: float
    time: float
    #: At the start gate and at the stop gate.
    pressures: tuple[float, ...]
    temperatures: tuple[float, ...]
    #: For relay gates: how far the piston may have been from where each is taken to be.
    brackets: tuple[float, ...]


def stroke_of(block: Block, bench: Bench) -> Stroke | None:
    """None for a block that is no stroke, or not yet a whole one."""
    if not block.has(TIME):
        return None
    brackets: tuple[float, ...] = ()
    if block.has(TRAVEL):
        travel = block.mean(TRAVEL)
    else:
        start, stop = (
            (block.mean(f"{gate}_before"), block.mean(f"{gate}_after"))
            for gate in (START_GATE, STOP_GATE)
        )
        travel = (sum(stop) - sum(start)) / 2
        brackets = tuple(abs(after - before) / 2 for before, after in (start, stop))
    # The room is in a block only if the interferometer was left uncompensated when it was taken.
    if block.has(*ROOM):
        if not (wavelength := prover_of(bench).wavelength):
            raise InputError(f"{bench.source}: this run needs apparatus.prover.wavelength")
        travel /= refractive_index(wavelength, *map(block.mean, ROOM))
    pressures = tuple(
        block.mean(f"P_{gate}")
        if block.has(f"P_{gate}")
        else block.mean(f"{BAROMETER}_{gate}") + block.mean(f"{GAUGE}_{gate}")
        for gate in _GATES
    )
    temperatures = tuple(block.mean(f"{TEMPERATURE}_{gate}") for gate in _GATES)
    return Stroke(block, travel, block.mean(TIME), pressures, temperatures, brackets)


def _whole_numbers(table: Table, name: str) -> list[int]:
    values = table.numbers(name, "1")
    for row, value in enumerate(values, start=1):
        if not (1 <= value < 1e9 and value == int(value)):
            raise InputError(f"{table.source}: row {row}, column {name!r}: write 1, 2, 3 and so on")
    return list(map(int, values))


def from_table(table: Table, plan: ProverPlan, bench: Bench) -> Iterator[FileRow]:
    """Rows with the same `point` are repeats. Without that column, each row is a point."""
    headings = {TRAVEL: ("travel", "m"), TIME: ("time", "s")}
    for gate in _GATES:
        headings[f"P_{gate}"] = (f"P_{gate}", "Pa")
        headings[f"{TEMPERATURE}_{gate}"] = (f"T_{gate}", "K")
    if table.has("meter"):
        headings[METER] = ("meter", "m^3/s")
    columns = {channel: table.numbers(*heading) for channel, heading in headings.items()}
    numbers, known = _whole_numbers(table, "cylinder"), prover_of(bench).cylinders
    points = _whole_numbers(table, "point") if table.has("point") else range(1, len(table) + 1)
    cylinder_of: dict[int, int] = {}
    for row, (point, number) in enumerate(zip(points, numbers, strict=True), start=1):
        values = {channel: column[row - 1] for channel, column in columns.items()}
        if number not in known:
            cause: str | None = f"{bench.source} has no cylinder {number}"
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
    causes = (why_out_of_range(values[f"P_{g}"], values[f"{TEMPERATURE}_{g}"]) for g in _GATES)
    return next(filter(None, causes), None)
