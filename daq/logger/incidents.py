"""A log's gaps, alarms and changes of the clock, as its summary lists them."""

from daq.clock import as_iso
from daq.journal.reader import Journal
from daq.results import Json


def gap_stretches(journal: Journal, last_seq: int) -> list[Json]:
    """Neighbouring slots that a channel missed for one cause make one stretch."""
    stretches: list[Json] = []
    latest: dict[str | None, tuple[int, Json]] = {}  # with the slot that would carry it on
    for entry in journal.events("gap"):
        if entry.seq > last_seq:
            break
        gap, offset = entry.details, entry.utc - entry.elapsed
        following, stretch = latest.get(entry.channel, (-1, {}))
        if gap["slot"] != following or gap["cause"] != stretch["cause"]:
            stretch = {"channel": entry.channel, "cause": gap["cause"], "slots": 0}
            stretch |= {"from": as_iso(gap["from"] + offset), "to": "", "message": gap["message"]}
            stretches.append(stretch)
        stretch["slots"] += gap["slots"]
        stretch["to"] = as_iso(gap["to"] + offset)
        latest[entry.channel] = gap["slot"] + gap["slots"], stretch
    return stretches


def alarm_episodes(journal: Journal) -> list[Json]:
    episodes: list[Json] = []
    active: dict[tuple[str, str], Json] = {}
    for entry in journal.events("alarm"):
        alarm, time = entry.details, as_iso(entry.utc)
        key = alarm["alarm"], alarm["channel"]
        if alarm.pop("active"):
            active[key] = alarm | {"raised": time, "cleared": None}
            episodes.append(active[key])
        elif key in active:
            active.pop(key)["cleared"] = time
    return episodes


def clock_changes(journal: Journal) -> list[Json]:
    return [{"time": as_iso(entry.utc)} | entry.details for entry in journal.events("clock")]
