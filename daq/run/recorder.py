"""A run's side of its journal: numbering, stamping and committing what happens."""

import json
import math
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from daq import __version__
from daq.bench.roles import Measurement
from daq.clock import Clock
from daq.errors import InstrumentFault, JournalError
from daq.journal.entries import Entry
from daq.journal.folder import new_run
from daq.journal.inbox import Inbox
from daq.journal.reader import Journal
from daq.journal.tally import Tally
from daq.journal.writer import JournalWriter, Listener
from daq.results import Json, Labels, Notice

_VIRTUAL_BATCH = 200


def _json(details: Json) -> str:
    return json.dumps(details, allow_nan=False, separators=(",", ":"), default=str)


class Recorder:
    """Safe to call from several threads."""

    def __init__(
        self, run: str, writer: JournalWriter, lock: FileLock | None, clock: Clock, elapsed: float
    ) -> None:
        self.run = run
        self.writer = writer
        self.clock = clock
        self.tally = Tally()
        self.state = ""
        self.block: int | None = None
        #: A resumed run's own reader, which would keep the journal from becoming one file.
        self.reader: Journal | None = None
        self._lock = lock
        self._origin = clock.monotonic() - elapsed
        self._order = threading.RLock()
        if math.isinf(clock.speed):
            writer.batch = _VIRTUAL_BATCH

    @classmethod
    def begin(
        cls,
        data: Path | None,
        clock: Clock,
        header: Json,
        setup: Json,
        listeners: Sequence[Listener] = (),
    ) -> "Recorder":
        """A new journal in the data folder, or in memory. `header` has kind and procedure."""
        utc = clock.utc()
        path, lock = new_run(data, header["procedure"], utc) if data else (None, None)
        run = path.stem if path else f"unsaved-{header['procedure']}"
        header = {"run": run, "version": __version__, "simulated": False} | header
        first = [
            Entry(1, "start", utc, 0.0, "", data=_json(header)),
            Entry(2, "setup", utc, 0.0, "", data=_json(setup)),
        ]
        writer = JournalWriter(path, first)
        writer.listeners += listeners
        for entry in first:
            for listener in listeners:
                listener(entry)
        return cls(run, writer, lock, clock, 0.0)

    @property
    def elapsed(self) -> float:
        return self.clock.monotonic() - self._origin

    def _append(self, kind: str, *rest: Any) -> Entry:
        with self._order:
            clock = self.clock
            stamps = float(clock.utc()), float(clock.monotonic() - self._origin)
            entry = Entry._make((self.writer.last_seq + 1, kind, *stamps, self.state, *rest))
            self.tally.add(entry)
            self.writer.append(entry)
            return entry

    def event(self, kind: str, /, **details: Any) -> Entry:
        return self._append(kind, *[None] * 9, _json(details))

    def reading(
        self,
        channel: str,
        value: float,
        unit: str,
        measured: Measurement | None = None,
        details: Json | None = None,
    ) -> Entry:
        """`measured` is the instrument's own reading, from which `value` was converted."""
        if not math.isfinite(value):
            raise ValueError(f"{channel}: {value} is no reading")
        # Adding 0.0 turns −0.0, which SQLite does not keep, into 0.0.
        source = (float(measured[0]) + 0.0, *measured[1:]) if measured else (None,) * 4
        data = _json(details) if details else None
        return self._append(
            "reading", self.block, channel, float(value) + 0.0, unit, "ok", *source, data
        )

    def missing(
        self, kind: str, channel: str, status: str, details: Json, raw: bytes | None = None
    ) -> Entry:
        """A `fault` or a `gap`: a reading that is not there, and why."""
        return self._append(
            kind, self.block, channel, None, None, status, None, None, raw, None, _json(details)
        )

    def fault(self, channel: str, fault: InstrumentFault) -> Entry:
        return self.missing("fault", channel, fault.kind, {"message": str(fault)}, fault.raw)

    def warn(self, notice: Notice) -> None:
        self.event("warning", **notice.to_json())

    def open_block(self, labels: Labels, facts: Json) -> None:
        self.block = self.event("block", labels=dict(labels), facts=facts).seq

    def transition(self, target: str, **details: Any) -> None:
        """The present state is over, so its blocks count."""
        self.block = None
        self.event("transition", to=target, **details)
        self.state = target

    def finish(self, status: str, message: str, results: Json | None) -> None:
        """Record the results and the end, and close the journal whatever happens."""
        try:
            with self.writer.held():
                if results is not None:
                    self.event("results", **results)
                self.event("end", status=status, message=message)
            self.writer.flush()
        finally:
            self.close()

    def close(self) -> None:
        with suppress(JournalError):
            self.writer.flush()
        if self.reader:
            self.reader.close()
        self.writer.close()
        if self._lock and self.writer.path:
            Inbox(self.writer.path).clear()
            self._lock.release()
            with suppress(OSError):
                self.writer.path.with_suffix(".lock").unlink()
