"""The nitrogen on the manometer's two sides, and the valves that govern it."""

import math
from typing import Annotated, Literal

from pydantic import Field

from daq.files.schema import PositiveSeconds, Schema, in_unit
from sim.world import Persistent

Valve = Literal["bypass", "isolation", "inlet", "pump"]
Pressure = Annotated[float, Field(ge=0), in_unit("Pa")]
Flow = Annotated[float, Field(ge=0), in_unit("Pa/s")]

_ATMOSPHERE = 101_325.0
_REFERENCE_SHARE = 0.2  # of the two sides' volume
_DEGASSING_TIME = 300.0  # s of pumping that halve what the walls give off beyond their least
_LEAST_OUTGASSING = 0.2  # as a share of the first
_EVAPORATION_TIME = 45.0  # s
_LONGEST_STEP = 60.0  # s, while the outgassing changes


class GasKnobs(Schema):
    test_pressure: Pressure = 8.0
    reference_pressure: Pressure = 2.0
    #: By default a share of the bench's `inlet_rate`, and a multiple of its `pump_time`.
    inlet_rate: Flow | None = None
    pump_time: PositiveSeconds | None = None
    outgassing: Flow = 7e-5
    test_leak: Flow = 0.0
    reference_leak: Flow = 0.0
    #: Valves that stay open (true) or shut (false), though their relays move.
    stuck: dict[Valve, bool] = Field(default_factory=dict)


def mercury_vapour(kelvin: float) -> float:
    """Through NIST's 0.17126 Pa at 20 °C and 0.26133 Pa at 25 °C (Huber, Laesecke and Friend)."""
    return 0.17126 * math.exp(7387.4 * (1 / 293.15 - 1 / kelvin))


def _evolved(pressure: float, gain: float, loss: float, seconds: float) -> float:
    """Of dp/dt = gain − loss × p, up to the atmosphere that leaks and supply both stand at."""
    loss += gain / _ATMOSPHERE
    if not loss:
        return pressure
    return pressure - (gain / loss - pressure) * math.expm1(-loss * seconds)


class Gas(Persistent):
    """Pressures are at the height of the gauges."""

    SAVED = ("test", "nitrogen", "vapour", "pumped", "valves")

    def __init__(self, knobs: GasKnobs, inlet_rate: float, pump_time: float) -> None:
        self.knobs = knobs
        self._inlet_rate = 0.8 * inlet_rate if knobs.inlet_rate is None else knobs.inlet_rate
        self._pump_time = knobs.pump_time or 1.2 * pump_time
        self.test = knobs.test_pressure
        #: On the reference side. Mercury vapour gathers there only while it is shut off.
        self.nitrogen, self.vapour = knobs.reference_pressure, 0.0
        self.pumped = 0.0  # seconds
        self.valves: dict[str, bool] = dict.fromkeys(
            ("bypass", "isolation", "inlet", "pump"), False
        )
        for valve, is_open in knobs.stuck.items():
            self._set(valve, is_open)

    @property
    def reference(self) -> float:
        return self.nitrogen + self.vapour

    def _gains_and_losses(self) -> tuple[float, float, float, float]:
        valves, knobs = self.valves, self.knobs
        fresh = (1 - _LEAST_OUTGASSING) / (1 + self.pumped / _DEGASSING_TIME)
        walls = knobs.outgassing * (_LEAST_OUTGASSING + fresh)
        return (
            walls + knobs.test_leak + self._inlet_rate * valves["inlet"],
            valves["pump"] / self._pump_time,
            walls + knobs.reference_leak,
            valves["isolation"] / self._pump_time,
        )

    @property
    def difference_rate(self) -> float:
        """How fast the test side gains on the reference side."""
        if self.valves["bypass"]:
            return 0.0
        gain, loss, other_gain, other_loss = self._gains_and_losses()
        return gain - loss * self.test - other_gain + other_loss * self.reference

    def advance(self, seconds: float, kelvin: float, warming: float) -> None:
        """`warming` is the ratio of the temperature after to that before."""
        self.test *= warming
        self.nitrogen *= warming
        pumping = self.valves["pump"] or self.valves["isolation"]
        count = min(math.ceil(seconds / _LONGEST_STEP), 100) if pumping else 1
        for _ in range(count):
            self._step(seconds / count, kelvin)
            self.pumped += pumping * seconds / count

    def _step(self, seconds: float, kelvin: float) -> None:
        gain, loss, other_gain, other_loss = self._gains_and_losses()
        if self.valves["bypass"]:
            joint = _mixed(gain, other_gain), _mixed(loss, other_loss)
            self.test = self.nitrogen = _evolved(self.test, *joint, seconds)
            return
        self.test = _evolved(self.test, gain, loss, seconds)
        self.nitrogen = _evolved(self.nitrogen, other_gain, other_loss, seconds)
        saturated = 0.0 if self.valves["isolation"] else mercury_vapour(kelvin)
        self.vapour -= (saturated - self.vapour) * math.expm1(-seconds / _EVAPORATION_TIME)

    def turn(self, valve: str, is_open: bool) -> None:
        if valve not in self.knobs.stuck:
            self._set(valve, is_open)

    def _set(self, valve: str, is_open: bool) -> None:
        self.valves[valve] = is_open
        if self.valves["bypass"]:
            self.test = self.nitrogen = _mixed(self.test, self.reference)
            self.vapour = 0.0


def _mixed(test: float, reference: float) -> float:
    return test + _REFERENCE_SHARE * (reference - test)
