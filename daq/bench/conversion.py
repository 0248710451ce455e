"""Resistances to temperatures, with the uncertainties on the thermometer's certificate."""

from collections.abc import Sequence
from pathlib import Path

from daq.bench.file import read_bench
from daq.bench.standards import Thermometer
from daq.errors import InputError
from daq.files.schema import validate
from daq.files.toml import read_toml
from daq.files.units import parse_quantity
from daq.plugins import suggestion
from daq.results import Analysis, Notice, Result
from daq.uncertainty import Uncertain, normal


def find_thermometer(name: str, bench: Path) -> Thermometer:
    """`name` is a thermometer file, or else a thermometer in the bench file."""
    if Path(name).exists() or Path(name).suffix or not bench.exists():
        return validate(Thermometer, read_toml(Path(name)), name)
    known = read_bench(bench).thermometers
    if name not in known:
        raise InputError(
            f"{name}: no such file, nor thermometer in {bench}{suggestion(name, known)}"
        )
    return known[name]


def temperatures(thermometer: Thermometer, resistances: Sequence[str]) -> Analysis:
    analysis = Analysis()
    for row, text in enumerate(resistances, start=1):
        try:
            kelvin = thermometer.curve.temperature(ohms := parse_quantity(text, "ohm"))
        except InputError as error:
            raise InputError(f"resistance {row}: {error}") from None
        if extrapolated := not thermometer.curve.covers(kelvin):
            message = f"{ohms:g} ohm is {kelvin:.3f} K, outside the calibrated range: extrapolated."
            if thermometer.uncertainty and not thermometer.extrapolation:
                message += " Its u leaves that out, since the thermometer states no extrapolation."
            analysis.warnings.append(Notice("extrapolation", message, {"row": row}))
        total: Uncertain = normal(kelvin, 0.0)
        for name, stated in thermometer.lines_at(kelvin).items():
            total += stated.input(name, 0.0, "K", of=kelvin)
        extra = {"resistance": ohms, "extrapolated": extrapolated}
        analysis.results.append(Result("temperature", total, "K", {"row": row}, extra=extra))
    return analysis
