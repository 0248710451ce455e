"""The type A evaluation of each series of readings in a table."""

import statistics
from collections.abc import Sequence
from itertools import pairwise

from daq.errors import InputError
from daq.evaluate.channels import Channel, find_channels
from daq.files.tables import Table, named_lines
from daq.results import Analysis, Json, Notice, Result, labels_text
from daq.uncertainty import Running
from daq.uncertainty.series import Estimate, allan_deviation, drift_of, mean_of, outliers

#: The chance that a steady series is said to drift.
_DRIFT_RISK = 0.01
#: An Allan deviation needs each interval to be within this share of the usual one.
_EVEN_WITHIN = 0.5
#: Beyond this, the fourth powers that the statistics need overflow.
_LARGEST = 1e70


def evaluate_readings(
    table: Table, columns: Sequence[str] = (), *, skip_overloads: bool = False
) -> Analysis:
    """The mean of each column, or of those named, in the column's own unit."""
    channels = find_channels(table, columns)
    analysis = Analysis(warnings=[*table.warnings, *channels.warnings])
    analysis.extra["skipped"] = channels.skipped
    refusals = []
    for channel in channels.found:
        if channel.overloads:
            analysis.warnings.append(_overloaded(table, channel, skip_overloads))
            if not skip_overloads:
                refusals.append(analysis.warnings[-1].message)
                continue
        if len(channel.values) < 2:
            refusals.append(f"{_title(channel)} needs at least two readings.")
            analysis.warnings.append(_notice("too-few", refusals[-1], channel))
        elif max(map(abs, channel.values)) > _LARGEST:
            raise InputError(f"{table.source}: {_title(channel)} has a number beyond {_LARGEST:g}")
        else:
            _evaluate(table, channel, channels.seconds, analysis)
    if not analysis.results:
        cause = refusals[0] if refusals else "no column of readings was found"
        raise InputError(f"{table.source}: {cause}")
    return analysis


def _title(channel: Channel) -> str:
    return f"{channel.name} ({labels_text(channel.labels)})" if channel.labels else channel.name


def _notice(code: str, message: str, channel: Channel, **labels: int) -> Notice:
    return Notice(code, message, {"column": channel.name, **channel.labels, **labels})


def _overloaded(table: Table, channel: Channel, skipped: bool) -> Notice:
    """An open sensor also gives believable numbers between its overloads."""
    lines = named_lines([table.lines[row] for row in channel.overloads])
    outcome = (
        "The mean is of its other readings, which may be wrong too."
        if skipped
        else "Its other readings may be wrong too, so it has no mean; --skip-overloads gives one."
    )
    return _notice("overload", f"{_title(channel)} is overloaded on {lines}. {outcome}", channel)


def _evaluate(
    table: Table, channel: Channel, seconds: list[float] | None, analysis: Analysis
) -> None:
    times: Sequence[float] = [seconds[row] for row in channel.rows] if seconds else []
    per = "s" if times and 0 < abs(times[-1] - times[0]) < _LARGEST else "reading"
    if per == "reading":
        is_alone = channel.rows[-1] - channel.rows[0] < 1.5 * len(channel.rows)
        times = channel.rows if is_alone else range(len(channel.rows))
    series = Running()
    for value, time in zip(channel.values, times, strict=True):
        series.add(value, time - times[0])
    mean = mean_of(series)
    drift = drift_of(series) if series.n > 2 else None
    summary: Json = {
        "n": series.n,
        "s": series.s,
        "lag1": series.lag1,
        "n_effective": mean.n_effective,
        "u_independent": mean.independent_u,
        "minimum": series.minimum,
        "maximum": series.maximum,
        "time_unit": per,
        "drift": drift and {"value": drift.value, "u": drift.u, "p": drift.p_value},
        "allan": _allan(channel.values, times),
    }
    quantity = mean.as_input(name=channel.name, unit=channel.unit)
    analysis.results.append(
        Result(channel.name, quantity, channel.unit, channel.labels, extra={"statistics": summary})
    )
    analysis.warnings += _remarks(channel, series, mean, drift, times[-1] - times[0])
    if flagged := [channel.rows[index] for index in outliers(channel.values)]:
        lines = named_lines([table.lines[row] for row in flagged])
        message = f"{_title(channel)} is far from its other readings on {lines}. The mean has all."
        analysis.warnings.append(_notice("outlier", message, channel, row=flagged[0] + 1))


def _allan(values: list[float], times: Sequence[float]) -> list[Json]:
    intervals = [abs(after - before) for before, after in pairwise(times)]
    usual = statistics.median(intervals)
    if not usual or max(usual - min(intervals), max(intervals) - usual) > _EVEN_WITHIN * usual:
        return []
    return [point._asdict() for point in allan_deviation(values, statistics.fmean(intervals))]


def _remarks(
    channel: Channel, series: Running, mean: Estimate, drift: Estimate | None, duration: float
) -> list[Notice]:
    title, remarks = _title(channel), {}
    if not series.s:
        remarks["no-scatter"] = (
            f"The readings of {title} are all the same, so u is 0: allow for their resolution."
        )
    if mean.correlated:
        remarks["autocorrelation"] = (
            f"The readings of {title} are not independent: the {series.n} count as "
            f"{mean.n_effective:.0f}. u allows for it, and is "
            f"{mean.u / mean.independent_u:.2f} times s/√n."
        )
    # Three coarse readings fall on a line by chance.
    if drift and series.n > 4 and drift.p_value < _DRIFT_RISK:
        change = f"{drift.value * duration:+.3g} {channel.unit}".rstrip()
        remarks["drift"] = f"{title} drifts by {change} from its first reading to its last."
    return [_notice(code, message, channel) for code, message in remarks.items()]
