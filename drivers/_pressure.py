"""For gauges whose replies hold a bare number, in a unit that has to be asked for."""

from collections.abc import Callable

from daq.bench.roles import Measurement
from daq.errors import BadReply, InvalidReading

_ATMOSPHERE = 101325.0
_PASCALS = {
    "Pa": 1.0,
    "hPa": 1e2,
    "kPa": 1e3,
    "MPa": 1e6,
    "mbar": 1e2,
    "bar": 1e5,
    "atm": _ATMOSPHERE,
    "Torr": _ATMOSPHERE / 760,
    "mTorr": _ATMOSPHERE / 760e3,
    "mmHg": 133.322387415,
    "psi": 0.45359237 * 9.80665 / 0.0254**2,
}


def pressure(value: float, unit: str, raw: bytes) -> Measurement:
    if unit not in _PASCALS:
        raise InvalidReading(f"the instrument is set to {unit}; choose Pa or hPa on it", raw)
    return Measurement(value * _PASCALS[unit], "Pa", raw, unit)


def confirm_unit(before: str, ask: Callable[[], str], raw: bytes) -> str:
    """A reading counts only between two equal answers about its unit.

    The second answer also shows that the reading was not an earlier question's reply.
    """
    if (after := ask()) != before:
        raise BadReply(f"the unit has changed from {before} to {after}", raw)
    return after
