"""Type A and type B evaluations."""

import math
from collections.abc import Iterable

from daq.errors import InputError
from daq.uncertainty._core import Input
from daq.uncertainty._streaming import Running


def normal(
    value: float,
    u: float,
    *,
    dof: float = math.inf,
    name: str = "",
    unit: str = "",
    group: str = "",
) -> Input:
    return Input(value, u, dof=dof, name=name, unit=unit, group=group)


def rectangular(
    value: float,
    half_width: float,
    *,
    dof: float = math.inf,
    name: str = "",
    unit: str = "",
    group: str = "",
) -> Input:
    u = half_width / math.sqrt(3)
    return Input(value, u, dof=dof, name=name, unit=unit, group=group, distribution="rectangular")


def from_readings(
    readings: Iterable[float] | Running, *, name: str = "", unit: str = "", group: str = ""
) -> Input:
    """The mean of independent readings, with u = s/√n."""
    series = readings if isinstance(readings, Running) else Running(readings)
    if series.n < 2:
        raise InputError(f"input {name!r} needs at least two readings")
    return Input(series.mean, series.u, dof=series.n - 1, name=name, unit=unit, group=group)


def dof_from_reliability(reliability: float) -> float:
    """GUM G.4.2: `reliability` is the relative uncertainty of an uncertainty."""
    return 0.5 / reliability**2
