"""A column's height as an input to a budget."""

import math

from daq.uncertainty import Input, Running, normal
from daq.uncertainty.series import mean_of
from procedures.manometry.apparatus import Manometer


def column_uncertainty(meter: Manometer, height: float) -> float:
    """The standard uncertainty of a net height: a reading less its zero."""
    return meter.column_uncertainty.standard(height, "m")


def net_height(meter: Manometer, name: str, height: float) -> Input:
    u, dof = column_uncertainty(meter, height), meter.column_uncertainty.degrees_of_freedom
    return normal(height, u, dof=dof, name=name, unit="m")


def read_height(meter: Manometer, name: str, readings: Running) -> Input:
    """A zero or a reading has half of a net height's variance, or its own scatter if larger."""
    u = column_uncertainty(meter, readings.mean) / math.sqrt(2)
    if readings.n > 1 and (measured := mean_of(readings)).u > u:
        return measured.as_input(name=name, unit="m")
    dof = meter.column_uncertainty.degrees_of_freedom
    return normal(readings.mean, u, dof=dof, name=name, unit="m")
