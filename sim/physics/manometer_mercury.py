"""The manometer's three columns: where a pressure puts them, and how they swing about it."""

import cmath
import math
from typing import Annotated

from pydantic import Field

from daq.bench.stated import Stated
from daq.files.schema import Metres, PositiveSeconds, Schema, in_unit
from daq.files.units import parse_quantity
from daq.results import Json
from sim.world import Persistent, World

COLUMNS = ("L1", "L2", "L3")
NITROGEN_PER_PASCAL = 28.0134e-3 / 8.314462618  # kg K/(m³ Pa)
_DEPTH = 0.02  # m of mercury over the transducers, at rest and 20 °C
_OUTER_SHARE = 0.0237  # of a difference in level, by which the wide outer columns sink
_SWING = 5.3  # rad/s
_UNITS = {
    "g": "m/s^2",
    "density": "kg/m^3",
    "beta1": "1/K",
    "beta2": "1/K^2",
    "gauge_height": "m",
}


class MercuryKnobs(Schema):
    damping_time: PositiveSeconds = 30.0
    #: A floor that never stops shaking: the amplitude that it keeps up in the middle column.
    vibration: Annotated[Metres, Field(ge=0)] = 0.0
    #: Of the middle transducer against the others. None: each is drawn, about 20 nm/h.
    zero_drift: Annotated[float, in_unit("m/s")] | None = None


def true_constant(world: World, table: Json, name: str, stated: float | None = None) -> float:
    """The bench file's value, or the one `stated`, with a hidden error of its uncertainty."""
    unit = _UNITS[name]
    value = parse_quantity(str(table[name]["value"]), unit) if stated is None else stated
    uncertainty = Stated.model_validate(table[name]["uncertainty"])
    return value + world.error(f"manometer.{name}", uncertainty, value, unit)


class Mercury(Persistent):
    SAVED = ("swing", "moves", "spilt")

    def __init__(self, world: World, table: Json, knobs: MercuryKnobs) -> None:
        self._world, self.knobs = world, knobs
        self.g, self._density, self._beta1, self._beta2 = (
            true_constant(world, table, name) for name in ("g", "density", "beta1", "beta2")
        )
        self._repeatability = Stated.model_validate(table["column_uncertainty"])
        drawn = world.hidden("manometer.columns")
        self._offsets = {column: drawn.gauss(0, 3e-6) for column in COLUMNS}
        self._offsets["L2"] += parse_quantity(str(table.get("level", 0)), "m")
        self._drifts = {column: drawn.gauss(0, 20e-9 / 3600) for column in COLUMNS}
        if knobs.zero_drift is not None:
            self._drifts = {"L1": 0.0, "L2": knobs.zero_drift, "L3": 0.0}
        # The floor's tilt across the outer columns, and how far it wanders in a day.
        self._tilt, self._tilting = drawn.gauss(0, 10e-6), drawn.gauss(0, 0.3e-6)
        #: The free oscillation of the difference in level, as a complex amplitude.
        self.swing = [0.0, 0.0]
        self.moves = 0
        #: What slams have thrown out of the middle column, for good.
        self.spilt = 0.0
        self._menisci: dict[tuple[str, int], float] = {}

    def _expansion(self, kelvin: float) -> float:
        warmer = kelvin - 293.15
        return 1 + warmer * (self._beta1 + warmer * self._beta2)

    def weight(self, kelvin: float) -> float:
        """Pascals for each metre."""
        return self._density / self._expansion(kelvin) * self.g

    def advance(self, seconds: float) -> None:
        swing = complex(*self.swing) * cmath.exp(
            complex(-1 / self.knobs.damping_time, _SWING) * seconds
        )
        self.swing = [swing.real, swing.imag]

    def disturb(self, step: float, rate_step: float, kelvin: float) -> None:
        """The pressure across it, or that pressure's rate, has jumped; the mercury cannot."""
        self.swing[0] -= step / self.weight(kelvin)
        self.swing[1] += rate_step / self.weight(kelvin) / _SWING
        self.moves += 1

    def zero(self, column: str, kelvin: float, time: float) -> float:
        """What the transducer would show with the mercury level and still."""
        tilt = self._tilt + self._tilting * math.sin(math.tau * time / 86400)
        return (
            _DEPTH * self._expansion(kelvin)
            + self._offsets[column]
            + self._drifts[column] * time
            + {"L1": tilt, "L2": -self.spilt, "L3": -tilt}[column]
        )

    def _balance(self, test: float, reference: float, height: float, kelvin: float) -> float:
        """The difference in level at which mercury and gas weigh the same on both sides."""
        gas = NITROGEN_PER_PASCAL / kelvin * self.g  # its weight, for each metre and pascal
        above = height - _DEPTH
        push = (test - reference) * (1 + gas * above)
        return push / (
            self.weight(kelvin) - gas * (test * _OUTER_SHARE + reference * (1 - _OUTER_SHARE))
        )

    def _meniscus(self, column: str) -> float:
        """It comes to rest a little differently after each move; a net height has two of these."""
        key = column, self.moves
        if key not in self._menisci:
            name = f"manometer.{column}.{self.moves}"
            self._menisci[key] = self._world.error(name, self._repeatability, 0.0, "m") / 2**0.5
        return self._menisci[key]

    def height(
        self, column: str, pressures: tuple[float, float], at: float, kelvin: float, time: float
    ) -> float:
        """`pressures` are those of the test and reference sides, at the height `at`."""
        shaking = self.knobs.vibration * math.sin(_SWING * time)
        difference = self._balance(*pressures, at, kelvin) + self.swing[0] + shaking
        share = 1 - _OUTER_SHARE if column == "L2" else -_OUTER_SHARE
        return self.zero(column, kelvin, time) + share * difference + self._meniscus(column)
