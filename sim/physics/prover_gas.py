"""The simulator's own gases: tables of Z from CoolProp 8.1, and Edlén's index of air."""

import math

_R = 8.314462618
_WATER = 18.01528e-3
#: The molar mass, and Z at 100 kPa and 0, 10, 20, 30 and 40 °C.
_GASES = {
    "air": (28.96546e-3, (0.999406, 0.999525, 0.999629, 0.999719, 0.999797)),
    "N2": (28.01348e-3, (0.999549, 0.999662, 0.999760, 0.999845, 0.999919)),
    "Ar": (39.948e-3, (0.999068, 0.999203, 0.999321, 0.999424, 0.999515)),
    "He": (4.002602e-3, (1.000526, 1.000506, 1.000487, 1.000469, 1.000452)),
    "O2": (31.9988e-3, (0.999044, 0.999184, 0.999306, 0.999413, 0.999507)),
    "CO2": (44.0098e-3, (0.993348, 0.994093, 0.994734, 0.995288, 0.995771)),
}


def vapour_pressure(kelvin: float) -> float:
    """Of water, by Buck's equation."""
    t = kelvin - 273.15
    return 611.21 * math.exp((18.678 - t / 234.5) * t / (257.14 + t))


class Gas:
    def __init__(self, name: str, water_fraction: float = 0.0) -> None:
        dry, self._table = _GASES[name]
        self._molar_mass = dry * (1 - water_fraction) + _WATER * water_fraction

    def density(self, pascals: float, kelvin: float) -> float:
        place = (kelvin - 273.15) / 10
        row = min(max(int(place), 0), 3)
        z = self._table[row] + (place - row) * (self._table[row + 1] - self._table[row])
        return pascals * self._molar_mass / ((1 + (z - 1) * pascals / 1e5) * _R * kelvin)


def index_of_air(wavelength: float, pascals: float, kelvin: float, humidity: float) -> float:
    """Edlén's equation, as revised by Birch and Downs."""
    s, t = (1e-6 / wavelength) ** 2, kelvin - 273.15
    standard = 1e-8 * (8342.54 + 2406147 / (130 - s) + 15998 / (38.9 - s))
    dry = pascals * standard * (1 + 1e-8 * (0.601 - 0.00972 * t) * pascals) / (1 + 0.003661 * t)
    wet = 1e-10 * 292.75 / kelvin * (3.7345 - 0.0401 * s) * humidity * vapour_pressure(kelvin)
    return 1 + dry / 96095.43 - wet
