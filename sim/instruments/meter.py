"""What simulated meters share: their table in the bench file, and a noisy look at an input."""

import math
from typing import Annotated, TypeVar

from pydantic import Field

from daq.files.schema import FieldError, Schema, in_unit, validate
from sim.instruments.dialect import Dialect
from sim.wiring import Terminals
from sim.world import Signal

MannerT = TypeVar("MannerT", bound=Schema)
PressureNoise = Annotated[float, Field(ge=0), in_unit("Pa")]
ResistanceNoise = Annotated[float, Field(ge=0), in_unit("ohm")]

#: The simulator's own figures, which it does not share with the drivers.
PASCALS = {
    "Pa": 1.0,
    "hPa": 100.0,
    "kPa": 1000.0,
    "mbar": 100.0,
    "bar": 100000.0,
    "Torr": 133.3223684,
    "mTorr": 0.1333223684,
    "psi": 6894.757293,
}
_PT100_SLOPE = 0.385  # ohm/K
_ICE_POINT = 273.15


def manner_of(terminals: Terminals, schema: type[MannerT]) -> MannerT:
    """The table `[instruments.NAME.simulation]`."""
    place = f"instruments.{terminals.name}.simulation"
    return validate(schema, terminals.instrument.simulation, terminals.world.bench.source, place)


class Meter(Dialect):
    """A reading is infinite when the input is open or over range, or an overload is injected."""

    @property
    def inputs(self) -> list[str]:
        return sorted({role.input for role in self.terminals.roles.values()}) or [""]

    def _sense(self, input: str, *units: str) -> Signal:
        signal = self.terminals.sense(input)
        if math.isfinite(signal.value) and signal.unit not in units:
            cause = f"this instrument cannot read its input {input!r}, which is in {signal.unit}"
            source = self.terminals.world.bench.source
            raise FieldError(source, f"instruments.{self.terminals.name}", cause)
        return Signal(math.inf, signal.unit) if self.overloaded else signal

    def pressure(self, input: str, unit: str, noise: float, relative_noise: float = 0.0) -> float:
        if math.isfinite(pascals := self._sense(input, "Pa").value):
            pascals += self.terminals.noise.gauss(0, math.hypot(noise, relative_noise * pascals))
        return pascals / PASCALS[unit]

    def thermometer(self, input: str, letter: str, noise: float) -> float:
        """In ohms (O) or on a scale (K, C, F).

        Where the rig gives the other quantity, the probe is taken for a nominal, linear Pt100:
        wrong enough to show, as coefficients left in an instrument would be.
        """
        value, unit = self._sense(input, "ohm", "K")
        ohms = value if unit == "ohm" else 100 + _PT100_SLOPE * (value - _ICE_POINT)
        ohms += self.terminals.noise.gauss(0, noise)
        celsius = (ohms - 100) / _PT100_SLOPE
        return {"O": ohms, "C": celsius, "K": celsius + _ICE_POINT, "F": celsius * 1.8 + 32}[letter]
