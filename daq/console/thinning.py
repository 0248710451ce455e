"""Readings thinned for a plot. Each slice of time keeps its lowest and highest, so spikes stay."""

import math
from array import array
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.journal.entries import Entry
from daq.journal.reader import Journal
from daq.logger.record import LONGEST_SPAN, Floats, Piece, Record
from daq.results import Json

SLICES = 600
#: A procedure reads in bursts. Its line breaks at a wait of this many of its usual intervals.
_USUAL_INTERVALS = 30


class Span(NamedTuple):
    """In elapsed seconds."""

    start: float
    end: float

    def slices(self, elapsed: Floats) -> NDArray[np.int64]:
        share = (elapsed - self.start) / max(self.end - self.start, 1e-9)
        return np.minimum((share * SLICES).astype(np.int64), SLICES - 1)


def _extremes(elapsed: Floats, values: Floats, span: Span) -> Piece:
    order = np.lexsort((values, slices := span.slices(elapsed)))
    firsts = np.flatnonzero(np.diff(slices, prepend=-1))
    kept = np.unique(order[np.concatenate((firsts, firsts - 1))])
    return Piece(elapsed[kept], values[kept])


def thinned(pieces: Iterable[Piece], span: Span, longest: float) -> Json:
    """`elapsed` and `values`, both None where readings are over `longest` apart."""
    kept, before = [], math.inf
    breaks: dict[int, float] = {}  # in each slice, the last reading that follows a gap
    for elapsed, values in pieces:
        inside = (elapsed >= span.start) & (elapsed <= span.end)
        if len(times := elapsed[inside]):
            kept.append(_extremes(times, values[inside], span))
            after_gap = times[np.diff(times, prepend=before) > longest]
            breaks |= dict(zip(span.slices(after_gap).tolist(), after_gap.tolist(), strict=True))
            before = times[-1]
        if elapsed[-1] > span.end:
            break
    if not kept:
        return {"elapsed": [], "values": []}
    times, values = map(np.concatenate, zip(*kept, strict=True))
    times, values = _extremes(times, values, span)
    # A break within a slice cannot be seen, and many of them would leave no line at all.
    slices, places = span.slices(times), np.searchsorted(times, list(breaks.values()))
    seen = [at for at in places.tolist() if 0 < at < len(times) and slices[at] > slices[at - 1]]
    columns = {"elapsed": times.round(3), "values": values}
    return {
        name: np.insert(column.astype(object), seen, np.array(None)).tolist()
        for name, column in columns.items()
    }


def _joined(spans: list[list[float]], start: float, end: float, within: float) -> None:
    if spans and start <= spans[-1][1] + within:
        spans[-1][1] = end
    else:
        spans.append([start, end])


def log_traces(journal: Journal, span: Span) -> list[Json]:
    record, width = Record(journal), (span.end - span.start) / SLICES
    traces: dict[str, Json] = {
        name: {"channel": name, "unit": record.units.get(name, ""), "gaps": [], "alarms": []}
        | thinned(record.pieces(name), span, LONGEST_SPAN * period)
        for name, period in record.periods.items()
    }
    for entry in journal.events("gap"):
        if (gap := entry.details)["to"] >= span.start and gap["from"] <= span.end:
            _joined(traces[entry.channel or ""]["gaps"], gap["from"], gap["to"], width)
    for entry in journal.events("alarm"):
        alarm, is_inside = entry.details, span.start <= entry.elapsed <= span.end
        if alarm["active"] and alarm["channel"] in traces and is_inside:
            marks = traces[alarm["channel"]]["alarms"]
            if not marks or entry.elapsed > marks[-1] + width:
                marks.append(entry.elapsed)
    return list(traces.values())


class Readings:
    """A procedure's readings, gathered as they come."""

    def __init__(self) -> None:
        self._channels: dict[str, tuple[str, array[float]]] = {}

    def add(self, entry: Entry) -> None:
        if entry.kind == "reading" and entry.channel and entry.value is not None:
            if entry.channel not in self._channels:
                self._channels[entry.channel] = entry.unit or "", array("d")
            self._channels[entry.channel][1].extend((entry.elapsed, entry.value))

    def traces(self, span: Span) -> list[Json]:
        traces = []
        for name, (unit, numbers) in self._channels.items():
            piece = Piece(*np.array(numbers).reshape(-1, 2).T)
            usual = np.quantile(np.diff(piece.elapsed, prepend=piece.elapsed[0]), 0.75)
            line = thinned([piece], span, _USUAL_INTERVALS * float(usual))
            traces.append({"channel": name, "unit": unit, "gaps": [], "alarms": []} | line)
        return traces
