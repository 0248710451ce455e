"""What the simulated prover reads from the bench file and the plan."""

from typing import Annotated

from pydantic import BaseModel, Field

from daq.bench.stated import Stated
from daq.files.schema import Fraction, Metres, Pascals, Schema, Temperature, in_unit

Flow = Annotated[float, in_unit("m^3/s")]
Kelvins = Annotated[float, in_unit("K")]


class Knobs(Schema):
    """The table `[simulation.prover]`. Strokes count from 1: every time that gas is let in."""

    #: The real flow, as a multiple of the one that was set.
    supply: float = Field(default=1.0, ge=0)
    flow_wander: Fraction = 2e-4
    #: Out of the cylinder, while its piston floats.
    leak: Flow = 0.0
    #: How much warmer than the room the gas comes in. None: drawn, about 0.15 K.
    inlet_warmth: Kelvins | None = None
    piston_pressure: Annotated[float, Field(gt=0), in_unit("Pa")] = 400.0
    beam_breaks: tuple[int, ...] = ()
    lost_stop_gates: tuple[int, ...] = ()
    #: Strokes in which a stray edge stops the counter, half-way up.
    stray_stop_gates: tuple[int, ...] = ()
    #: The hardware's stop gate is this much higher than the bench file says.
    stop_gate_offset: Metres = 0.0
    #: The piston sticks at this height on its way down.
    sticks_at: Metres = 0.0
    #: None: as the plan says, or else 25 °C.
    meter_reference_temperature: Temperature | None = None
    #: Relative. None: a curve is drawn, of about 0.4 %.
    meter_error: Annotated[float, in_unit("1")] | None = None


class CylinderFacts(BaseModel):
    diameter: Metres
    diameter_uncertainty: Stated
    connecting_volume: Annotated[float, in_unit("m^3")]
    connecting_volume_uncertainty: Stated
    start: Metres
    travel: Metres
    top: Metres
    selector: str = ""


class ProverFacts(BaseModel):
    """The part of `[apparatus.prover]` that is about the hardware."""

    cylinders: dict[int, CylinderFacts] = Field(min_length=1)
    reference_temperature: Temperature
    reference_pressure: Pascals
    gates: str = "hardware"
    wavelength: Metres | None = None
    pressure_scatter: Stated
    temperature_scatter: Stated
    compressibility: Stated
    gate_timing: Stated
    counter_resolution: Stated
    time_base: Stated


class MeterFacts(BaseModel):
    reference_temperature: Temperature | None = None
    reference_pressure: Pascals | None = None
    resolution: Flow | None = None


class PlanFacts(BaseModel):
    flows: tuple[Flow, ...] = (1e-5,)
    gas: str = "air"
    humidity: Fraction = 0.0
    humidity_uncertainty: Fraction = 0.0
    meter: MeterFacts = MeterFacts()
