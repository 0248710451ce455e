"""A log's summary, for people: its channels, results, gaps and alarms, and its plots."""

import sys
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from daq.cli.output import print_outcome, print_results, say, say_ending, say_warnings, table_lines
from daq.clock import duration_text
from daq.errors import InputError
from daq.journal.folder import find_run
from daq.journal.reader import Journal
from daq.logger.plan import plan_of
from daq.logger.plot import plot_path, write_plot
from daq.logger.series import Trace, traces
from daq.logger.summary import read_summary
from daq.results import Json

_MOST_ROWS = 20
_PLOT_WIDTH = 60
_BLOCKS, _PLAIN_BLOCKS = "▁▂▃▄▅▆▇█", "_.-=+*#@"
_HOUR = 3600.0


def show_log(journal: Journal, plot: Path | None, *, as_json: bool) -> Json:
    if plot and plot.suffix.lower() != ".png":
        raise InputError(f"--plot {plot}: the file's name must end in .png")
    if (status := journal.status) != "running":
        journal.check()  # the summary reads the values without their hashes
    if status == "interrupted" and journal.missing_wal:
        say(f"warning: {journal.missing_wal}")
    document = read_summary(journal)
    if not as_json:
        print_summary(journal, document, plot)
        return document
    if plot:
        write_plot(journal, plot)
    print_outcome(document, {}, as_json=True)
    return document


def print_summary_of(data: Path, document: Json) -> None:
    """For a log that has just ended in that data folder."""
    with Journal(find_run(data, document["run"])) as journal:
        print_summary(journal, document)


def print_summary(journal: Journal, document: Json, plot: Path | None = None) -> None:
    """It also writes the plot: to `plot`, or else into the data folder."""
    if "channels" not in document:
        print_outcome(document, {}, as_json=False)
        return
    plan, channels = plan_of(journal), traces(journal)

    def local(time: str) -> str:
        return f"{plan.local(datetime.fromisoformat(time).timestamp()):%Y-%m-%d %H:%M:%S}"

    zone = plan.timezone or "local time"
    print(f"{document['run']}: {document['status']}{', SIMULATED' * document['simulated']}")
    span = f"{local(document['started'])} to {local(document['ended'])}"
    print(f"{span} ({zone}), {duration_text(document['duration'])}\n")
    print(_channel_table(document["channels"]))
    print(f"\n{_text_plot(channels, document['duration'])}")
    for result in ("mean", "drift"):
        _print_results([each for each in document["results"] if each["name"] == result])
    _print_incidents(document, local)
    sys.stdout.flush()
    say_warnings(document)
    try:
        write_plot(journal, path := plot or plot_path(journal.path), channels)
    except OSError as error:
        if plot:
            raise
        say(f"warning: the plot cannot be written to {path}: {error.strerror}")
    else:
        say(f"The plot is in {path}")
    say_ending(document)


def _channel_table(channels: Sequence[Json]) -> str:
    def number(value: float | None, layout: str, scale: float = 1.0) -> str:
        return "" if value is None else format(value * scale, layout)

    rows = [
        (
            *(each["name"], each["count"], each["gaps"]),
            *(number(each[key], ".7g") for key in ("mean", "minimum", "maximum")),
            *(number(each["range"], ".3g"), number(each["drift"], "+.3g", _HOUR)),
            "" if each["unit"] == "1" else each["unit"],
        )
        for each in channels
    ]
    headings = ("channel", "count", "gaps", "mean", "lowest", "highest", "range", "drift/h", "unit")
    return table_lines(headings, rows, "lrrrrrrrl")


def _print_results(results: Sequence[Json]) -> None:
    hourly = [_per_hour(result) if result["name"] == "drift" else result for result in results]
    print_results(hourly, {})


def _per_hour(drift: Json) -> Json:
    scaled = {
        key: drift[key] * _HOUR for key in ("value", "u", "expanded", "truth") if key in drift
    }
    return drift | scaled | {"unit": f"{drift['unit'].removesuffix('/s')}/h"}


def _text_plot(channels: dict[str, Trace], duration: float) -> str:
    """A line for each channel, from its lowest to its highest, and blank in a gap."""
    is_unicode = "utf" in (sys.stdout.encoding or "").lower()
    blocks, rows = _BLOCKS if is_unicode else _PLAIN_BLOCKS, []
    middles = (np.arange(_PLOT_WIDTH) + 0.5) * (width := duration / _PLOT_WIDTH)
    for name, trace in channels.items():
        if not (known := np.isfinite(trace.mean)).any():
            continue
        times, means = trace.elapsed[known], trace.mean[known]
        shares = (np.interp(middles, times, means) - means.min()) / (np.ptp(means) or 1.0)
        # A column is drawn if it has a reading, or lies on an unbroken stretch of the line.
        broken = np.flatnonzero(~known) - np.arange((~known).sum())
        after = np.searchsorted(times, middles)
        is_on_line = (after > 0) & (after < len(times)) & ~np.isin(after, broken)
        is_drawn = is_on_line | (np.abs(middles[:, None] - times).min(axis=1) <= width / 2)
        levels = np.minimum((shares * len(blocks)).astype(int), len(blocks) - 1)
        line = "".join(
            blocks[n] if drawn else " " for n, drawn in zip(levels, is_drawn, strict=True)
        )
        rows.append((name, f"|{line}|"))
    end = duration_text(duration)
    return table_lines(("", f"0{end:>{_PLOT_WIDTH + 1}}"), rows) if rows else "No readings."


def _print_incidents(document: Json, local: Callable[[str], str]) -> None:
    gaps = [
        (each["channel"], local(each["from"]), local(each["to"]), each["slots"], each["message"])
        for each in document["gaps"]
    ]
    alarms = [
        (
            local(each["raised"]),
            local(each["cleared"]) if each["cleared"] else "no",
            each["message"],
        )
        for each in document["alarms"]
    ]
    broke_off = document["status"] in ("interrupted", "failed")
    if gaps or not broke_off:
        _print_list("gaps", ("channel", "from", "to", "missed", "why"), gaps, "lllr")
    if broke_off:
        print(f"\nNothing was logged after {local(document['ended'])}.")
    _print_list("alarms", ("raised", "cleared", "alarm"), alarms)
    if changes := [(local(each["time"]), each["message"]) for each in document["clock"]]:
        _print_list("changes of the clock", ("time", "change"), changes)


def _print_list(
    title: str, headings: Sequence[str], rows: Sequence[Sequence[object]], right: str = ""
) -> None:
    if not rows:
        print(f"\nNo {title}.")
        return
    print(f"\n{title}\n{table_lines(headings, rows[:_MOST_ROWS], right)}")
    if len(rows) > _MOST_ROWS:
        print(f"and {len(rows) - _MOST_ROWS} more, which --json lists")
