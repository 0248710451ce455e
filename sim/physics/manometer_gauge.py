"""The diaphragm gauge under test, with its errors of zero, span, curvature and hysteresis."""

import math

from daq.bench.stated import Stated
from daq.files.schema import Pascals, Schema, Temperature
from daq.files.units import parse_quantity
from daq.results import Json
from sim.physics.manometer_gas import Pressure
from sim.world import Persistent, World

_PAPERS_GAUGE: Json = {"range": "1333 Pa", "indicator": "0.01 Pa"}  # for a plan without one
_OVERLOAD = 1.1  # times its range
_UNDER_RANGE = -0.05
_TORR = 101_325 / 760


class GaugeKnobs(Schema):
    """Each error that is None is drawn."""

    zero: Pascals | None = None  # as found
    span: float | None = None  # as a share of the reading
    curvature: float | None = None  # at half the range, as a share of the range
    hysteresis: float | None = None  # likewise, on the way down from the whole range
    #: By default 1.1 times the plan's range, and the temperature that the plan corrects for.
    overloads_at: Pressure | None = None
    temperature: Temperature | None = None


class DiaphragmGauge(Persistent):
    SAVED = ("zero", "peak")

    def __init__(self, world: World, knobs: GaugeKnobs) -> None:
        self._world = world
        plan = world.plan.get("gauge") or _PAPERS_GAUGE
        self._range = parse_quantity(plan["range"], "Pa")
        self._indicator = Stated.model_validate(plan["indicator"])
        self._overloads_at = knobs.overloads_at or _OVERLOAD * self._range
        heated = plan.get("transpiration") or {}
        #: Whether the run is after the error that is left once transpiration is corrected for.
        self._corrected = bool(heated)
        self._kelvin = knobs.temperature or parse_quantity(heated.get("temperature", "0"), "K")
        self._tube_mm = parse_quantity(heated.get("diameter", "4.6 mm"), "mm")
        drawn = world.hidden("manometer.gauge")

        def chosen(knob: float | None, mean: float, deviation: float) -> float:
            draw = drawn.gauss(mean, deviation)
            return draw if knob is None else knob

        self.zero = chosen(knobs.zero, 0.0, 1e-4 * self._range)
        self._span = chosen(knobs.span, 0.0, 2.5e-3)
        self._curvature = chosen(knobs.curvature, 0.0, 6e-5)
        self._hysteresis = chosen(knobs.hysteresis, 3e-5, 1e-5)
        #: The pressure from which it has last come down.
        self.peak = 0.0
        self._deviates: dict[int, float] = {}

    def _inside(self, pressure: float, kelvin: float) -> float:
        """Takaishi and Sensui's equation for nitrogen, which is not the analysis's.

        Its constants have not been checked against their paper.
        """
        inside = pressure
        for _ in range(4 if self._kelvin else 0):
            x = 2 * inside / _TORR * self._tube_mm / (kelvin + self._kelvin)
            molecular = 1 / (1.2e6 * x * x + 1e3 * x + 14 * math.sqrt(x) + 1)
            inside = pressure / (1 + (math.sqrt(kelvin / self._kelvin) - 1) * molecular)
        return inside

    def lag(self, pressure: float) -> float:
        """How much more it shows than on the way up."""
        return 4 * self._hysteresis * pressure * max(self.peak - pressure, 0.0) / self._range

    def _response(self, inside: float) -> float:
        bow = 4 * self._curvature * inside * (1 - inside / self._range)
        return self.zero + inside * (1 + self._span) + bow + self.lag(inside)

    def true_indication(self, pressure: float, kelvin: float) -> float:
        inside = self._inside(pressure, kelvin)
        return self._response(inside) * (pressure / inside if self._corrected and inside else 1.0)

    def output(self, pressure: float, kelvin: float, moves: int) -> float:
        """The indicator's own error is another at each point."""
        if pressure > self._overloads_at:
            return math.inf
        if moves not in self._deviates:
            name = f"manometer.indicator.{moves}"
            self._deviates[moves] = self._world.deviate(name, self._indicator)
        shown = self._response(self._inside(pressure, kelvin))
        if shown < _UNDER_RANGE * self._range:
            return -math.inf
        return shown + self._deviates[moves] * self._indicator.standard(shown, "Pa")

    def adjust(self, pressure: float, left: float) -> None:
        self.zero += left - self._response(pressure)
