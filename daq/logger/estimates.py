"""A channel's mean and drift, each with its budget."""

import math
from collections.abc import Mapping

import numpy as np

from daq.errors import InputError
from daq.logger.record import Record
from daq.logger.series import Buckets
from daq.logger.stated import StatedErrors
from daq.results import Analysis, Notice, Result
from daq.uncertainty import Input, Uncertain, normal
from daq.uncertainty.series import drift_of


def add_estimates(
    analysis: Analysis,
    record: Record,
    name: str,
    buckets: Mapping[str, Buckets],
    errors: StatedErrors,
) -> None:
    def warn(message: str) -> None:
        analysis.warnings.append(Notice("uncertainty", message, {"channel": name}))

    if len(buckets[name].means) < 3:
        return
    try:
        with np.errstate(all="ignore"):  # an overflow is refused as an input
            stated_u, results = _estimates(record, name, buckets, errors)
    except InputError as error:
        warn(f"The mean and drift of {name} have no uncertainty: {error}.")
        return
    if not stated_u:
        warn(f"The bench states no uncertainty for {name}: only its noise, if any, is counted.")
    # A reading that never moves tells nothing of what lies within its last digit.
    analysis.results += [result for result in results if result.quantity.u]


def _estimates(
    record: Record, name: str, buckets: Mapping[str, Buckets], errors: StatedErrors
) -> tuple[float, list[Result]]:
    """The u that the bench and the plan state; and the mean and the drift."""
    own, unit, labels = buckets[name], record.units[name], {"channel": name}
    channels = record.derivations[name].channels if name in record.derivations else ()
    between = {each: _interpolation(record, each, buckets[each]) for each in channels[1:]}
    if channels:
        stated = errors.derived(name, {each: buckets[each].mean for each in channels}, between)
    else:
        stated = errors.measured(name, own.mean)
    mean = _time_average(own, name, unit) + (stated - stated.value)
    rate = f"{unit}/s"
    drift: Uncertain = drift_of(own.means, own.elapsed).as_input(
        name=f"scatter of {name}", unit=rate
    )
    # What a slow channel misses can come back as a slow swing, which the scatter does not show.
    for line in between.values():
        tilt = normal(0.0, line.u, dof=line.dof, name=line.name, unit=line.unit)
        drift += tilt * (stated.sensitivities.get(line, 0.0) / float(own.elapsed.std()))
    return stated.u, [Result("mean", mean, unit, labels), Result("drift", drift, rate, labels)]


def _interpolation(record: Record, channel: str, own: Buckets) -> Input:
    """The mean of its errors, which are independent from one interval to the next."""
    u, dof = record.interpolation_u(channel) / math.sqrt(own.count), max(own.count - 2, 1)
    return normal(0.0, u, dof=dof, name=f"interpolation of {channel}", unit=record.units[channel])


def _time_average(own: Buckets, name: str, unit: str) -> Input:
    """Its noise is told from successive differences: a slow swing is part of what is averaged."""
    steps = np.diff(own.means)
    u = math.sqrt(float(steps @ steps) / (2 * len(steps) * len(own.means)))
    return normal(own.mean, u, dof=2 * len(steps) / 3, name=f"noise of {name}", unit=unit)
