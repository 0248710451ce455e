"""The morning summary: a pure function of a log's journal."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from daq.clock import as_iso
from daq.errors import InputError
from daq.files.units import si_unit
from daq.journal.reader import Journal
from daq.journal.tally import Tally
from daq.logger.incidents import alarm_episodes, clock_changes, gap_stretches
from daq.logger.record import Record
from daq.logger.series import Buckets
from daq.logger.stated import StatedErrors
from daq.results import Analysis, Json, Notice, Result
from daq.run.conclusion import outcome
from daq.uncertainty import Uncertain, normal
from daq.uncertainty.series import drift_of

_STATISTICS = ("mean", "minimum", "maximum", "range", "drift")


def read_summary(journal: Journal) -> Json:
    """As stored at the log's end, or else from its readings so far."""
    header, status, newest = journal.header, journal.status, journal.last()
    assert newest
    stored, ended = journal.last("results"), newest.kind == "end"
    is_stored = ended and stored and stored.seq == newest.seq - 1
    results = stored.details if stored and is_stored else analyse_log(journal)
    message = newest.details["message"] if ended else ""
    if status == "interrupted" and not ended:
        message = f"The log died: nothing has been recorded since {as_iso(newest.utc)}."
    return outcome(header["run"], status, header["simulated"], message, results)


def analyse_log(journal: Journal) -> Json:
    """The results and warnings, and beside them the channels, gaps, alarms and clock changes."""
    record = Record(journal)
    buckets = {name: Buckets(record, name) for name in record.periods}
    gaps, alarms = gap_stretches(journal, record.seq), alarm_episodes(journal)
    analysis, errors = Analysis(), StatedErrors(record)
    channels = _counts(record, buckets, gaps)
    for name, channel in channels.items():
        if buckets[name].count:
            channel |= _statistics(record, name, buckets, errors, analysis)
    analysis.warnings += _notices(record, channels, alarms)
    analysis.warnings += Tally(journal.events("warning")).warnings
    analysis.extra = {
        "started": as_iso(journal.header["utc"]),
        "ended": as_iso(record.utc),
        "duration": record.elapsed,
        "channels": list(channels.values()),
        "gaps": gaps,
        "alarms": alarms,
        "clock": clock_changes(journal),
    }
    return analysis.to_json()


def _counts(record: Record, buckets: dict[str, Buckets], gaps: list[Json]) -> dict[str, Json]:
    missed: Counter[str] = Counter()
    for stretch in gaps:
        missed[stretch["channel"]] += stretch["slots"]
    for name, derivation in record.derivations.items():
        fastest = derivation.channels[0]
        missed[name] = missed[fastest] + buckets[fastest].count - buckets[name].count
    faults = Counter(entry.channel for entry in record.journal.events("fault"))
    return {
        name: {"name": name, "unit": record.units.get(name, "")}
        | {"derived": name in record.derivations, "count": buckets[name].count}
        | {"gaps": missed[name], "faults": faults[name]}
        | dict.fromkeys(_STATISTICS)
        for name in buckets
    }


def _statistics(
    record: Record, name: str, buckets: dict[str, Buckets], errors: StatedErrors, into: Analysis
) -> Json:
    own, unit, labels = buckets[name], record.units[name], {"channel": name}
    low, high = float(own.low.min()), float(own.high.max())
    found = {"mean": own.mean, "minimum": low, "maximum": high, "range": high - low}
    if len(own.means) < 3:
        return found
    try:
        stated = _stated(record, name, buckets, errors)
    except InputError as error:
        message = f"The mean of {name} has no uncertainty: {error}."
        into.warnings.append(Notice("uncertainty", message, labels))
    else:
        mean = _time_average(own, name, unit) + (stated - stated.value)
        into.results.append(Result("mean", mean, unit, labels))
        if not stated.u:
            message = f"The bench states no uncertainty for {name}: its U is its noise alone."
            into.warnings.append(Notice("uncertainty", message, labels))
    rate = si_unit(f"({unit})/s") if unit != "1" else "1/s"
    drift = drift_of(own.means, own.elapsed).as_input(name=f"scatter of {name}", unit=rate)
    into.results.append(Result("drift", drift, rate, labels))
    return found | {"drift": drift.value}


def _time_average(own: Buckets, name: str, unit: str) -> Uncertain:
    """Its noise is told from successive differences: a slow swing is part of what is averaged."""
    steps = np.diff(own.means)
    u = math.sqrt(float(steps @ steps) / (2 * len(steps) * len(own.means)))
    return normal(own.mean, u, dof=2 * len(steps) / 3, name=f"noise of {name}", unit=unit)


def _stated(
    record: Record, name: str, buckets: dict[str, Buckets], errors: StatedErrors
) -> Uncertain:
    if name not in record.derivations:
        return errors.measured(name, buckets[name].mean)
    channels = record.derivations[name].channels
    interpolation: dict[str, Uncertain] = {
        each: normal(
            0.0,
            record.interpolation_u(each) / math.sqrt(buckets[each].count),
            dof=max(buckets[each].count - 2, 1),
            name=f"interpolation of {each}",
            unit=record.units[each],
        )
        for each in channels[1:]
    }
    return errors.derived(name, {each: buckets[each].mean for each in channels}, interpolation)


def _notices(record: Record, channels: dict[str, Json], alarms: list[Json]) -> Iterator[Notice]:
    bench = record.journal.bench
    for name, channel in channels.items():
        labels = {"channel": name}
        if name in record.problems:
            yield Notice("derived", f"{name} cannot be derived: {record.problems[name]}.", labels)
        elif missed := channel["gaps"]:
            total = missed + channel["count"]
            yield Notice("gaps", f"{name} lacks {missed} of its {total} values.", labels)
        if channel["derived"] or not channel["count"]:
            continue
        role = bench.roles[record.plan.roles[name]]
        if role.thermometer and channel["unit"] == "K":
            covers = bench.thermometers[role.thermometer].curve.covers
            if not (covers(channel["minimum"]) and covers(channel["maximum"])):
                message = (
                    f"{name} is outside the calibrated range of {role.thermometer}: extrapolated."
                )
                yield Notice("extrapolation", message, labels)
    if standing := sum(alarm["cleared"] is None for alarm in alarms):
        yield Notice("alarm", f"{standing} alarm(s) had not cleared.")
