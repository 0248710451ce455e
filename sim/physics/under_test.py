"""Customers' thermometers, each with hidden errors for a comparison to find."""

from daq.files.units import parse_quantity
from daq.results import Json
from sim.physics import platinum
from sim.world import Signal, World


class ResistanceThermometer:
    """Its own coefficients lie about as far from the nominal ones as class A allows."""

    def __init__(self, world: World, role: str, planned: Json) -> None:
        draw = world.hidden(f"under_test.{role}").gauss
        self.nominal_r0 = parse_quantity(planned.get("r0", "100"), "ohm")
        self.r0 = self.nominal_r0 * draw(1, 2e-4)
        self.a = 3.9083e-3 * draw(1, 5e-4)
        self.b = -5.775e-7 * draw(1, 5e-3)
        self.c = -4.183e-12 * draw(1, 2e-2)

    def output(self, kelvin: float) -> Signal:
        return Signal(platinum.industrial_ohms(kelvin, self.r0, self.a, self.b, self.c), "ohm")

    def indication(self, kelvin: float) -> float:
        """Where the nominal curve has this thermometer's resistance."""
        ohms, low, high = self.output(kelvin).value, kelvin - 50, kelvin + 50
        for _ in range(40):
            middle = (low + high) / 2
            below = platinum.industrial_ohms(middle, self.nominal_r0) < ohms
            low, high = (middle, high) if below else (low, middle)
        return low

    def coefficients(self, warmer: float) -> dict[str, float]:
        """To first order, as they appear when the element is that much warmer than the bath."""
        gain = 1 + self.a * warmer
        a = (self.a + 2 * self.b * warmer) / gain
        return {"r0": self.r0 * gain, "a": a, "b": self.b / gain, "c": self.c / gain}


class Indicator:
    """A thermometer that gives a temperature, with an offset and an error of scale."""

    def __init__(self, world: World, role: str) -> None:
        draw = world.hidden(f"under_test.{role}").gauss
        self._offset, self._scale = draw(0, 0.02), draw(0, 1e-4)
        self._world = world
        self._certified = world.bench.roles[role].thermometer

    def output(self, kelvin: float) -> Signal:
        return Signal(kelvin + self._offset + self._scale * (kelvin - 273.15), "K")

    def indication(self, kelvin: float) -> float:
        """With coefficients in the bench file, it has the errors that they allow it too."""
        shown, name = self.output(kelvin).value, self._certified
        if not name:
            return shown
        thermometer = self._world.bench.thermometers[name]
        stated = {"calibration": thermometer.uncertainty, "drift": thermometer.drift}
        if not platinum.is_calibrated_at(thermometer, shown):
            stated["extrapolation"] = thermometer.extrapolation
        return shown + sum(
            self._world.error(f"{name}.{key}", each, shown, "K") for key, each in stated.items()
        )


def thermometers_under_test(world: World) -> dict[str, ResistanceThermometer | Indicator]:
    """Those of the plan, and any other that the bench reads in ohms."""
    planned, found = (
        world.plan.get("thermometers", {}),
        dict[str, ResistanceThermometer | Indicator](),
    )
    for role, wiring in world.bench.roles.items():
        reads = planned.get(role, {}).get("reads")
        if reads == "resistance" or (wiring.resistor and not wiring.thermometer):
            found[role] = ResistanceThermometer(world, role, planned.get(role, {}))
        elif reads:
            found[role] = Indicator(world, role)
    return found
