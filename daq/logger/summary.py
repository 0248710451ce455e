"""The morning summary: a pure function of a log's journal."""

from collections import Counter
from collections.abc import Iterator

from daq.clock import as_iso
from daq.journal.reader import Journal
from daq.journal.tally import Tally
from daq.logger.estimates import add_estimates
from daq.logger.incidents import alarm_episodes, clock_changes, gap_stretches
from daq.logger.record import Record
from daq.logger.series import Buckets
from daq.logger.stated import StatedErrors
from daq.results import Analysis, Json, Notice
from daq.run.conclusion import outcome

_STATISTICS = ("mean", "minimum", "maximum", "range", "drift")
_WHY_UNDERIVED = ", where an input has a gap or no later reading, or the model has no value"


def read_summary(journal: Journal) -> Json:
    """As stored at the log's end, or else from its readings so far."""
    header, status, newest = journal.header, journal.status, journal.last()
    assert newest
    stored, ended = journal.last("results"), newest.kind == "end"
    is_stored = ended and stored and stored.seq == newest.seq - 1 and "channels" in stored.details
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
            channel |= _statistics(buckets[name])
            add_estimates(analysis, record, name, buckets, errors)
    for result in analysis.results:
        if result.name == "drift":
            channels[str(result.labels["channel"])]["drift"] = result.quantity.value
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


def _statistics(own: Buckets) -> Json:
    low, high = float(own.low.min()), float(own.high.max())
    return {"mean": own.mean, "minimum": low, "maximum": high, "range": high - low}


def _notices(record: Record, channels: dict[str, Json], alarms: list[Json]) -> Iterator[Notice]:
    bench = record.journal.bench
    for name, channel in channels.items():
        labels = {"channel": name}
        if name in record.problems:
            yield Notice("derived", f"{name} cannot be derived: {record.problems[name]}.", labels)
        elif missed := channel["gaps"]:
            lack = f"{name} lacks {missed} of its {missed + channel['count']} values"
            yield Notice("gaps", f"{lack}{_WHY_UNDERIVED * channel['derived']}.", labels)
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
