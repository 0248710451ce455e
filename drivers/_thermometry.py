"""For readouts that give a resistance or a temperature, with a letter that says which."""

from daq.bench.roles import RATIO, Measurement
from daq.errors import BadReply, InvalidReading

#: For each letter: what is read, its SI unit, and the scale and offset that lead there.
_LETTERS = {
    "R": ("ratio", RATIO, 1.0, 0.0),
    "O": ("resistance", "ohm", 1.0, 0.0),
    "K": ("temperature", "K", 1.0, 0.0),
    "C": ("temperature", "K", 1.0, 273.15),
    "F": ("temperature", "K", 5 / 9, 459.67 * 5 / 9),
}


def lettered(value: float, letter: str, reads: str, raw: bytes, form: str = "") -> Measurement:
    """A temperature in place of a resistance would rest on coefficients that nobody checked."""
    quantity, unit, scale, offset = _LETTERS[letter]
    if quantity != reads:
        raise BadReply(f"the instrument gives a {quantity}, not a {reads}", raw)
    if (value := value * scale + offset) <= 0:
        raise InvalidReading(f"{value:g} {unit} is no thermometer's: check the leads", raw)
    return Measurement(value, unit, raw, form)
