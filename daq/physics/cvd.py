"""The Callendar–Van Dusen equation of IEC 60751, for industrial platinum thermometers."""

from dataclasses import dataclass

from daq.errors import InputError
from daq.physics.its90 import ZERO_CELSIUS

_SOLVABLE_KELVIN = (53.15, 1173.15)  # a little beyond the standard's −200 to 850 °C


@dataclass(frozen=True)
class CallendarVanDusen:
    r0: float
    a: float = 3.9083e-3
    b: float = -5.775e-7
    c: float = -4.183e-12
    lowest: float = ZERO_CELSIUS - 200
    highest: float = ZERO_CELSIUS + 850

    def resistance(self, kelvin: float) -> float:
        t = kelvin - ZERO_CELSIUS
        cold = self.c * (t - 100) * t**3 if t < 0 else 0.0
        return self.r0 * (1 + self.a * t + self.b * t * t + cold)

    def slope(self, kelvin: float) -> float:
        """dR/dT, in Ω/K."""
        t = kelvin - ZERO_CELSIUS
        cold = self.c * (4 * t - 300) * t * t if t < 0 else 0.0
        return self.r0 * (self.a + 2 * self.b * t + cold)

    def temperature(self, ohms: float) -> float:
        coldest, hottest = _SOLVABLE_KELVIN
        if self.resistance(coldest) <= ohms <= self.resistance(hottest):
            kelvin = ZERO_CELSIUS + (ohms / self.r0 - 1) / self.a
            for _ in range(20):
                change = (self.resistance(kelvin) - ohms) / self.slope(kelvin)
                kelvin -= change
                if abs(change) < 1e-10:
                    return kelvin
        raise InputError(
            f"{ohms:g} Ω is far outside −200 to 850 °C for a thermometer with R0 = {self.r0:g} Ω"
        )

    def covers(self, kelvin: float) -> bool:
        """False where a temperature is an extrapolation of the calibration."""
        return self.lowest - 1e-3 <= kelvin <= self.highest + 1e-3
