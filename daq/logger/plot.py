"""A log's plot: a panel for each channel, with its gaps shaded and its alarms marked."""

import io
from pathlib import Path

from daq.clock import time_axis
from daq.journal.reader import Journal
from daq.logger.plan import plan_of
from daq.logger.series import Trace, traces

_LINE, _GAP, _ALARM = "#1f5fa8", "#d9d9d9", "#c62828"
_MOST_MARKS = 500


def plot_path(journal: Path) -> Path:
    """`plots/RUN.png` in the journal's data folder, or else beside the journal."""
    in_data_folder = journal.parent.name == "runs"
    folder = journal.parent.with_name("plots") if in_data_folder else journal.parent
    return folder / f"{journal.stem}.png"


def plot_png(journal: Journal, channels: dict[str, Trace] | None = None) -> bytes:
    """`channels` are the journal's traces, if the caller has them already."""
    from matplotlib.figure import Figure

    channels = channels or traces(journal)
    header, newest = journal.header, journal.last()
    assert newest
    scale, time_unit = time_axis(newest.elapsed)
    figure = Figure(figsize=(9, min(0.9 + 1.9 * len(channels), 200)), layout="constrained")
    axes = figure.subplots(len(channels), sharex=True, squeeze=False)[:, 0]
    panels = dict(zip(channels, axes, strict=True))
    for (name, trace), panel in zip(channels.items(), axes, strict=True):
        times, marker = trace.elapsed / scale, "." if len(trace.mean) < 100 else ""
        panel.fill_between(times, trace.low, trace.high, color=_LINE, alpha=0.25, linewidth=0)
        panel.plot(times, trace.mean, color=_LINE, linewidth=1, marker=marker)
        panel.set_title(name if trace.unit in ("", "1") else f"{name} / {trace.unit}", loc="left")
        panel.ticklabel_format(axis="y", useOffset=False)
        panel.grid(alpha=0.3)
    for name, spans in _gaps(journal).items():
        for start, end in spans[:_MOST_MARKS]:
            panels[name].axvspan(start / scale, end / scale, color=_GAP, linewidth=0, zorder=0)
    for entry, _ in zip(journal.events("alarm"), range(_MOST_MARKS), strict=False):
        if (alarm := entry.details)["active"] and alarm["channel"] in panels:
            panels[alarm["channel"]].axvline(entry.elapsed / scale, color=_ALARM, linewidth=1)
    started = plan_of(journal).local(header["utc"])
    axes[-1].set_xlim(0, max(newest.elapsed / scale, 1e-3))
    axes[-1].set_xlabel(
        f"time since {started:%Y-%m-%d %H:%M %z} / {time_unit}    (grey: gap, red: alarm)"
    )
    figure.suptitle(f"{header['run']}{' (SIMULATED)' if header['simulated'] else ''}")
    figure.savefig(image := io.BytesIO(), format="png", dpi=110)
    return image.getvalue()


def _gaps(journal: Journal) -> dict[str, list[list[float]]]:
    found: dict[str, list[list[float]]] = {}
    for entry in journal.events("gap"):
        gap, spans = entry.details, found.setdefault(entry.channel or "", [])
        if spans and gap["from"] <= spans[-1][1] + 1e-6:
            spans[-1][1] = gap["to"]
        else:
            spans.append([gap["from"], gap["to"]])
    return found


def write_plot(journal: Journal, path: Path, channels: dict[str, Trace] | None = None) -> None:
    image = plot_png(journal, channels)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(image)
