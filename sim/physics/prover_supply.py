"""The gas supply, and the meter under test that it flows through."""

import math

from sim.physics.prover_gas import Gas
from sim.physics.prover_settings import Knobs, PlanFacts
from sim.world import Persistent, World, wander

_RESPONSE_TIME = 0.5  # s
_WANDER_MEMORY = 60.0
_METER_NOISE = 1.5e-4  # of the reading


class Supply(Persistent):
    SAVED = ("target", "level", "wandered")

    def __init__(self, world: World, knobs: Knobs, plan: PlanFacts, gas: Gas) -> None:
        self._knobs = knobs
        self._noise = world.noise("prover.supply")
        self.gas_name = plan.gas
        self.full_scale = 1.25 * max(plan.flows)
        self.reference_temperature = (
            knobs.meter_reference_temperature or plan.meter.reference_temperature or 298.15
        )
        self.reference_pressure = plan.meter.reference_pressure or 101325.0
        self._density = gas.density(self.reference_pressure, self.reference_temperature)
        hidden = world.hidden("prover.meter")
        self._curve = (hidden.gauss(0, 3e-3), hidden.gauss(0, 3e-3))
        #: In kg/s: where the flow is going, and where it has got to.
        self.target = self.level = 0.0
        self.wandered = 0.0

    def advance(self, seconds: float) -> None:
        self.level += (self.level - self.target) * math.expm1(-seconds / _RESPONSE_TIME)
        rms = self._knobs.flow_wander
        self.wandered = wander(self.wandered, rms, _WANDER_MEMORY, seconds, self._noise)

    @property
    def mass_flow(self) -> float:
        return self.level * self._knobs.supply * (1 + self.wandered)

    def _relative_error(self, flow: float) -> float:
        if self._knobs.meter_error is not None:
            return self._knobs.meter_error
        return self._curve[0] + self._curve[1] * min(flow / self.full_scale, 1.0) ** 2

    def error(self, mass_flow: float) -> float:
        """Of the meter's indication, at its own reference conditions."""
        return (flow := mass_flow / self._density) * self._relative_error(flow)

    def indication(self, mass_flow: float) -> float:
        shown = mass_flow / self._density + self.error(mass_flow)
        return shown * (1 + self._noise.gauss(0, _METER_NOISE))

    def control(self, setpoint: float) -> None:
        """A controller makes its own indication right, not the flow."""
        self.target = self._density * setpoint / (1 + self._relative_error(setpoint))
