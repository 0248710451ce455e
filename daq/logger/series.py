"""A log's channels, boiled down to a fixed number of buckets in time."""

from typing import NamedTuple

import numpy as np

from daq.journal.reader import Journal
from daq.logger.record import LONGEST_SPAN, Floats, Record

BUCKETS = 600


class Trace(NamedTuple):
    """A row for each bucket that has readings, and a row of NaN where a gap breaks the line."""

    unit: str
    elapsed: Floats
    mean: Floats
    low: Floats
    high: Floats


class Buckets:
    """Those of one channel that hold any reading."""

    def __init__(self, record: Record, channel: str, number: int = BUCKETS) -> None:
        self._unit, self._period = record.units.get(channel, ""), record.periods[channel]
        counts, time_sums, sums = np.zeros((3, number))
        first, low = np.full((2, number), np.inf)
        last, high = np.full((2, number), -np.inf)
        offset = None  # sums are taken about the first value, to keep their digits
        for elapsed, values in record.pieces(channel):
            offset = values[0] if offset is None else offset
            index = np.minimum((elapsed * (number / (record.elapsed or 1))).astype(int), number - 1)
            counts += np.bincount(index, minlength=number)
            time_sums += np.bincount(index, elapsed, number)
            sums += np.bincount(index, values - offset, number)
            np.minimum.at(first, index, elapsed)
            np.maximum.at(last, index, elapsed)
            np.minimum.at(low, index, values)
            np.maximum.at(high, index, values)
        used = counts > 0
        self.counts, self.low, self.high = counts[used], low[used], high[used]
        self.elapsed = time_sums[used] / self.counts
        self.means = sums[used] / self.counts + (offset or 0.0)
        self._first, self._last = first[used], last[used]

    @property
    def count(self) -> int:
        return int(self.counts.sum())

    @property
    def mean(self) -> float:
        return float(self.means[0] + np.average(self.means - self.means[0], weights=self.counts))

    def trace(self) -> Trace:
        breaks = 1 + np.flatnonzero(self._first[1:] - self._last[:-1] > LONGEST_SPAN * self._period)
        columns = (self.elapsed, self.means, self.low, self.high)
        return Trace(self._unit, *(np.insert(column, breaks, np.nan) for column in columns))


def traces(journal: Journal, points: int = BUCKETS) -> dict[str, Trace]:
    """For each channel, measured or derived, in the plan's order."""
    record = Record(journal)
    return {name: Buckets(record, name, points).trace() for name in record.periods}
