"""One cylinder: a piston that is moved by the mass of gas under it."""

import math
from typing import NamedTuple

from sim.physics.prover_settings import CylinderFacts, Knobs
from sim.world import Persistent, World

_FALLING_SPEED = 0.06  # m/s, with the vent open
_RINGING_RATE = math.tau * 2.0  # rad/s
_RINGING_TIME = 0.3  # s


class GasState(NamedTuple):
    """The densities that the gas has under a floating piston."""

    in_cylinder: float
    in_lines: float
    barometer: float


class Cylinder(Persistent):
    SAVED = ("mass", "height", "gauge", "floating_for", "highest")

    def __init__(self, world: World, number: int, facts: CylinderFacts, knobs: Knobs) -> None:
        self.facts = facts
        self._knobs = knobs
        name, bore, volume = f"prover.{number}", facts.diameter, facts.connecting_volume
        bore += world.error(f"{name}.bore", facts.diameter_uncertainty, bore, "m")
        volume += world.error(f"{name}.volume", facts.connecting_volume_uncertainty, volume, "m^3")
        self._area = math.pi * (bore / 2) ** 2
        self._lines = volume - self._area * facts.start
        self.mass = 0.0
        self.height = 0.0
        self.gauge = 0.0
        self.floating_for = 0.0
        #: The greatest height so far, which tests look at.
        self.highest = 0.0

    def _mass_at(self, height: float, gas: GasState) -> float:
        return self._lines * gas.in_lines + self._area * height * gas.in_cylinder

    def vent(self, seconds: float, gas: GasState) -> None:
        lowest = self._knobs.sticks_at if self.height >= self._knobs.sticks_at else 0.0
        self.height = max(self.height - _FALLING_SPEED * seconds, lowest)
        weight = self._knobs.piston_pressure
        self.gauge, self.floating_for = weight if self.height > lowest else 0.0, 0.0
        self.mass = self._mass_at(self.height, gas) * (gas.barometer + self.gauge)
        self.mass /= gas.barometer + weight

    def fill(self, seconds: float, inflow: float, gas: GasState) -> None:
        """The gas is first compressed until it bears the piston, which then rings for a moment."""
        weight = self._knobs.piston_pressure
        self.mass += (inflow - self._knobs.leak * gas.in_lines * self.gauge / weight) * seconds
        # At the top the seal blows, and the rest escapes.
        self.mass = min(self.mass, self._mass_at(self.facts.top, gas))
        to_lift = self._mass_at(0.0, gas)
        if self.mass <= to_lift:
            self.gauge = max((gas.barometer + weight) * self.mass / to_lift - gas.barometer, 0.0)
            self.height = self.floating_for = 0.0
            return
        balanced = (self.mass - to_lift) / (self._area * gas.in_cylinder)
        speed = inflow / (self._area * gas.in_cylinder)
        self.floating_for = min(self.floating_for + seconds, balanced / speed) if speed else 1e6
        swing = math.sin(_RINGING_RATE * self.floating_for) / _RINGING_RATE
        self.height = balanced - speed * swing * math.exp(-self.floating_for / _RINGING_TIME)
        self.gauge, self.highest = weight, max(self.highest, self.height)
