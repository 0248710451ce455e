"""A channel's slots, one for each period. Each ends as exactly one reading, or as part of a gap."""

import math

from daq.journal.reader import Journal
from daq.run.recorder import Recorder

_ROUNDING = 1e-6  # of a period


class Slots:
    """Times are a journal's elapsed seconds. A slot lasts until the next one is due."""

    def __init__(self, channel: str, period: float, recorder: Recorder) -> None:
        self.channel = channel
        self.period = period
        #: The first slot that is still to be accounted for.
        self.next = 0
        #: When the oldest reading that has not come was due.
        self.awaited_since = 0.0
        #: The cause and the message of the last failure, until there is a reading.
        self.trouble: tuple[str, str] | None = None
        self._origin = 0.0
        self._recorder = recorder

    @property
    def due(self) -> float:
        return self._origin + self.next * self.period

    def begin(self, origin: float, earlier: Journal | None) -> None:
        """`origin` is when the first slot is due. `earlier` is a resumed log's journal."""
        self._origin = origin
        newest = (
            "SELECT json_extract(data, '$.slot') AS slot, json_extract(data, '$.slots') "
            "FROM entries WHERE channel = ? AND kind IN ('reading', 'gap') AND slot IS NOT NULL "
            "ORDER BY seq DESC LIMIT 1"
        )
        for slot, count in earlier.query(newest, self.channel) if earlier else ():
            self.next = slot + (count or 1)
        self.awaited_since = self.due

    def fill(self) -> None:
        self.next += 1
        self.awaited_since, self.trouble = self.due, None

    def is_due_before(self, end: float) -> bool:
        return self.next < self._count(end)

    def lapse(self, now: float, end: float, cause: str, message: str) -> None:
        """Record the slots that are over by now as a gap."""
        if (over := math.floor((now - self._origin) / self.period + _ROUNDING)) > self.next:
            self._skip_to(min(over, self._count(end)), cause, message)

    def close(self, end: float, cause: str, message: str) -> None:
        """Record all that are left before the end as a gap."""
        self._skip_to(self._count(end), cause, message)

    def _count(self, end: float) -> float:
        span = (end - self._origin) / self.period
        return math.ceil(span - _ROUNDING) if math.isfinite(end) else math.inf

    def _skip_to(self, slot: float, cause: str, message: str) -> None:
        if (count := int(slot) - self.next) > 0:
            details = {"cause": cause, "slot": self.next, "slots": count, "from": self.due}
            details |= {"to": self.due + count * self.period, "message": message}
            self.next += count
            self._recorder.missing("gap", self.channel, f"gap: {cause}", details)
