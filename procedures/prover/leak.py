"""The leak, from the change of the mass under a floating piston."""

import math
from collections.abc import Mapping

from daq.physics.gases import density
from daq.uncertainty import Input, Running, normal
from procedures.prover.apparatus import BAROMETER, GAUGE, POSITION, TEMPERATURE, Cylinder
from procedures.prover.plan import ProverPlan

CHANNELS = (POSITION, BAROMETER, GAUGE, TEMPERATURE)
#: The piston floats this share of its travel above the start gate.
FLOATING_HEIGHT = 0.2


def leak_rate(series: Mapping[str, Running], cylinder: Cylinder, plan: ProverPlan) -> Input:
    """In kg/s, outwards.

    As in a stroke, what is corrected for the change of density also counts as uncertainty, since
    one thermometer does not see all of the gas.
    """
    height, barometer, gauge, temperature = (series[channel] for channel in CHANNELS)
    pressure = barometer.mean + gauge.mean
    volume = cylinder.connecting_volume + cylinder.area * cylinder.travel * FLOATING_HEIGHT
    compression = (barometer.slope + gauge.slope) / pressure
    warming = temperature.slope / temperature.mean
    lost = -cylinder.area * height.slope - volume * (compression - warming)
    scatter = math.hypot(
        cylinder.area * height.slope_u,
        volume * math.hypot(barometer.slope_u, gauge.slope_u) / pressure,
        volume * temperature.slope_u / temperature.mean,
    )
    u = math.hypot(scatter, volume * (abs(compression) + abs(warming)))
    dof = (temperature.n - 2) * (u / scatter) ** 4 if scatter else math.inf
    rho = density(plan.gas, pressure, temperature.mean)
    return normal(rho * lost, rho * u, dof=dof, name="leak", unit="kg/s")
