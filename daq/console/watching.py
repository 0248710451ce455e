"""A run as the console follows it: each look reads only what is new in its journal."""

import math
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, TypeVar

from daq.clock import RealClock
from daq.console.soundness import Soundness
from daq.console.thinning import Readings, Span, log_traces
from daq.errors import CalbenchError
from daq.journal.entries import Entry
from daq.journal.reader import Journal
from daq.logger.plan import plan_of
from daq.logger.summary import read_summary
from daq.results import Json
from daq.run.conclusion import outcome
from daq.run.following import Follower, read_outcome

T = TypeVar("T")

_TOLD = ("prompt", "answer", "fault", "warning", "message", "trip", "alarm", "clock")
_TURNS = ("pause", "resume", "end")
_LOG_EVENTS = ("start", "transition", "progress", "gap", *_TOLD, *_TURNS)
_RECENT = 12
#: While a run goes on, a computation rests this many times as long as it took.
_REST = 10
#: A log is silent once it has written nothing for two periods and this many seconds.
_SILENCE = 60


@dataclass(frozen=True)
class Glance:
    """A run at one moment."""

    RESUMABLE: ClassVar = ("interrupted", "failed")

    run: str
    header: Json
    #: Of an analysis, the `run` or the `file` that its readings come from.
    source: Json
    status: str
    message: str
    state: str
    paused: bool
    elapsed: float
    progress: Json
    time_left: float | None
    #: The prompt that waits for a person, and why the last answer to it was not taken.
    prompt: Entry | None
    complaint: str
    latest: dict[str, Entry]
    #: The slots that each channel of a log has missed, and its alarms that stand.
    gaps: dict[str, int]
    alarms: list[Entry]
    recent: list[Entry]
    #: When this look was taken, by the run's clock.
    utc: float
    #: For how long a log that should be writing has not; else 0.
    silent_for: float

    @property
    def is_log(self) -> bool:
        return bool(self.header["kind"] == "log")

    @property
    def is_running(self) -> bool:
        return self.status == "running"

    @property
    def is_resumable(self) -> bool:
        return self.status in self.RESUMABLE and self.header["kind"] != "analysis"

    def age(self, entry: Entry) -> float:
        """It grows also while the run waits or hangs."""
        return max(self.utc - entry.utc, self.elapsed - entry.elapsed)


class _Kept(NamedTuple):
    value: Any
    seq: int
    status: str
    good_until: float


class Watch:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.soundness = Soundness(path)
        self._clock = RealClock()
        self._lock = threading.RLock()
        self._computing = threading.Lock()  # a long log's summary must not hold up a glance
        self._kept: dict[str, _Kept] = {}
        self._follower = Follower()
        self._seq = 0
        self._heard_at = 0.0
        self._readings = Readings()
        self._longest_silence = math.inf
        self._gaps: Counter[str] = Counter()
        self._alarms: dict[tuple[str, str], Entry] = {}
        self._recent: deque[Entry] = deque(maxlen=_RECENT)

    def status(self) -> str:
        # One at a time: a look at the run's lock would take another look for the run itself.
        with self._lock, Journal(self.path) as journal:
            return journal.status

    @contextmanager
    def _caught_up(self) -> Iterator[tuple[Journal, str, Entry]]:
        with self._lock, Journal(self.path) as journal:
            status, is_log, newest = journal.status, journal.header["kind"] == "log", journal.last()
            assert newest
            if newest.seq > self._seq:
                for entry in self._of_log(journal) if is_log else journal.entries(self._seq):
                    if entry.seq <= newest.seq:
                        self._add(entry, is_log)
                self._seq, self._heard_at = newest.seq, self._clock.utc()
            yield journal, status, newest

    def _of_log(self, journal: Journal) -> list[Entry]:
        """Its new events, and of its readings, which may be millions, each channel's newest."""
        found = [entry for entry in journal.events(*_LOG_EVENTS) if entry.seq > self._seq]
        channels = plan_of(journal).periods
        self._longest_silence = 2 * min(channels.values()) + _SILENCE
        self._gaps.update(dict.fromkeys(channels, 0))
        newest = (
            "SELECT seq FROM entries WHERE seq > ? AND channel = ? AND kind = 'reading' "
            "ORDER BY seq DESC LIMIT 1"
        )
        for channel in channels:
            for (seq,) in journal.query(newest, self._seq, channel):
                self._follower.latest[channel] = next(journal.entries(seq - 1))
        return found

    def _add(self, entry: Entry, is_log: bool) -> None:
        self._follower.add(entry)
        self._seq = entry.seq
        if not is_log:
            self._readings.add(entry)
        if entry.kind in _TOLD + _TURNS and entry.status != "invalid":
            self._recent.append(entry)
        if entry.kind == "gap":
            self._gaps[entry.channel or ""] += entry.details["slots"]
        elif entry.kind == "alarm":
            self._alarms[entry.details["alarm"], entry.details["channel"]] = entry

    def glance(self) -> Glance:
        with self._caught_up() as (journal, status, newest):
            run, is_running, recent = self._follower, status == "running", list(self._recent)
            prompt = (
                run.prompt if is_running and run.prompt and run.prompt.details["waits"] else None
            )
            refused = [entry.kind for entry in recent[-3:]] == ["answer", "message", "prompt"]
            is_repeat = prompt and refused and recent[-3].seq == prompt.seq - 2
            told = journal.last("pause") if is_running and run.paused else newest
            has_message = told and told.kind == ("pause" if is_running else "end")
            now = self._clock.utc()
            if is_running and journal.header["simulated"]:  # its clock is ahead, or lags by a pause
                now = newest.utc + now - self._heard_at
            is_silent = is_running and not run.paused and now - newest.utc > self._longest_silence
            return Glance(
                run=self.path.stem,
                header=journal.header,
                source=journal.setup["source"] if journal.header["kind"] == "analysis" else {},
                status=status,
                message=told.details["message"] if told and has_message else "",
                state=run.state,
                paused=is_running and run.paused,
                elapsed=newest.elapsed,
                progress=run.progress,
                time_left=run.time_left if is_running else None,
                prompt=prompt,
                complaint=recent[-2].details["message"] if is_repeat else "",
                latest=dict(run.latest),
                gaps=dict(self._gaps),
                alarms=[entry for entry in self._alarms.values() if entry.details["active"]],
                recent=recent,
                utc=now,
                silent_for=now - newest.utc if is_silent else 0.0,
            )

    def _paced(self, name: str, compute: Callable[[Journal], T]) -> T:
        """However many pages are open, the console leaves most of the computer to the runs."""
        with self._computing, Journal(self.path) as journal:
            with self._caught_up() as (_, status, newest):
                kept, began = self._kept.get(name), self._clock.monotonic()
            is_resting = kept and status == "running" and began < kept.good_until
            if not (kept and kept.status == status and (is_resting or kept.seq == newest.seq)):
                value, ended = compute(journal), self._clock.monotonic()
                kept = _Kept(value, newest.seq, status, ended + _REST * (ended - began))
                self._kept[name] = kept
        found: T = kept.value
        return found

    def results(self) -> Json:
        """The document of `--json`. While the run goes on, unfinished blocks count too."""
        self.soundness.refuse_known_damage()
        return self._paced("results", self._read_results)

    def _read_results(self, journal: Journal) -> Json:
        header = journal.header
        if header["kind"] == "log":
            return read_summary(journal)
        with self._caught_up() as (_, status, _):
            if status == "running":
                so_far = self._follower.results()
                return outcome(header["run"], status, header["simulated"], "", so_far)
        return read_outcome(journal)

    def converging(self) -> list[Json]:
        def compute(journal: Journal) -> list[Json]:
            with self._lock, suppress(CalbenchError):  # `results` tells why
                return self._follower.converging()
            return []

        return self._paced("converging", compute)

    def traces(self, span: Span | None = None) -> list[Json]:
        self.soundness.refuse_known_damage()
        with self._caught_up() as (journal, _, newest):
            whole = Span(0.0, newest.elapsed)
            if journal.header["kind"] != "log":
                return self._readings.traces(span or whole)
        if span is None:
            return self._paced("traces", lambda journal: log_traces(journal, whole))
        with self._computing, Journal(self.path) as journal:
            return log_traces(journal, span)
