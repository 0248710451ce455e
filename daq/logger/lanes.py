"""A lane is the instruments that share a bus or a switch. One thread reads their channels."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

from daq.bench.file import Bench
from daq.errors import CalbenchError, InstrumentFault, InvalidReading
from daq.journal.entries import Entry
from daq.logger.slots import Slots
from daq.logger.timekeeping import Timekeeper
from daq.results import Json
from daq.run.session import Session

#: Seconds before each further attempt; the last one repeats.
BACK_OFF = (0.0, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0)
_PAUSED = ("paused", "the log was paused")
_SUSPENDED = ("suspended", "the computer was suspended, or stood still")
_BUSY = ("busy", "its instruments, or the disk, were busy for the whole period")


class Abandoned(Exception):
    """Raised through an exchange, to end it because the log is ending."""


@dataclass
class Shift:
    """What a log tells its lanes. Times are elapsed seconds."""

    time: Timekeeper
    #: The longest that a thread sleeps before it looks here again.
    tick: float
    #: The same, while a log starts or ends.
    glance: float
    on_reading: Callable[[Entry], None]
    end: float = math.inf
    has_begun: bool = False
    is_over: bool = False
    #: When the last pause ended; infinite during one.
    paused_until: float = -math.inf

    @property
    def is_paused(self) -> bool:
        return self.paused_until == math.inf


@dataclass
class _BackOff:
    failures: int = 0
    until: float = -math.inf

    def fail(self, now: float) -> None:
        self.until = now + BACK_OFF[min(self.failures, len(BACK_OFF) - 1)]
        self.failures += 1


@dataclass(eq=False)
class Source:
    """A channel, as its lane sees it."""

    role: str
    instruments: Sequence[str]
    slots: Slots
    #: When its last turn that gave a reading began, and its present or last turn.
    served_at: float = -math.inf
    turn_at: float = -math.inf
    #: While it has the switch: when its input will have settled.
    settled_at: float | None = None
    #: After replies that held no reading, such as an open input's.
    back_off: _BackOff = field(default_factory=_BackOff)


def lanes_of(bench: Bench, sources: Iterable[Source]) -> list[list[Source]]:
    def buses(source: Source) -> set[str]:
        return {bench.instruments[name].bus or name for name in source.instruments}

    lanes: list[list[Source]] = []
    for source in sources:
        linked = [lane for lane in lanes if any(buses(source) & buses(each) for each in lane)]
        lanes = [lane for lane in lanes if lane not in linked]
        lanes.append([*(each for lane in linked for each in lane), source])
    return lanes


class Lane:
    def __init__(self, sources: list[Source], session: Session, shift: Shift) -> None:
        self.sources = sources
        self.is_ready = False
        self.is_done = True  # until its thread is started
        #: Set when the log has ended without it, after which it must write nothing.
        self.is_given_up = False
        self.failure: BaseException | None = None
        self._session = session
        self._shift = shift
        self._recorder = session.recorder
        self._back_offs = {name: _BackOff() for each in sources for name in each.instruments}
        self.settling = sum(session.bench.roles[each.role].settle for each in sources)
        switches = [session.bench.roles[each.role].switch for each in sources]
        #: Those that have a switch to themselves settle once, before the first slot.
        self._settle_first = [
            each for each, name in zip(sources, switches, strict=True) if switches.count(name) == 1
        ]

    @property
    def settling_at_start(self) -> float:
        return sum(self._session.bench.roles[each.role].settle for each in self._settle_first)

    def run(self) -> None:
        try:
            self._connect()
            self.is_ready = True
            while not (self._shift.has_begun or self._shift.is_over):
                self._session.clock.sleep(self._shift.glance)
            while not self._shift.is_over and self._step():
                pass
        except Abandoned:
            pass
        except Exception as error:  # the log's own thread raises it
            self.failure = error
        finally:
            self.is_ready = self.is_done = True

    def _connect(self) -> None:
        station = self._session.station
        for name in self._back_offs:
            source = next(each for each in self.sources if name in each.instruments)
            self._attempt(source, name, partial(station.connect, name))
        for source in self._settle_first:
            self._select(source)
            while (left := (source.settled_at or 0) - self._shift.time.now()) > 1e-9:
                if self._shift.is_over:
                    return
                self._session.clock.sleep(min(left, self._shift.tick))
            source.settled_at = None

    def _step(self) -> bool:
        """Do the next thing, or wait for it. False when there is nothing left."""
        shift, now = self._shift, self._shift.time.now()
        for source in self.sources:
            source.slots.lapse(now, shift.end, *self.why_missed(source))
        wanted = [source for source in self.sources if self._is_wanted(source, now)]
        if not wanted and now >= shift.end:
            return False
        ready = {source: self._ready_at(source, wanted) for source in wanted}
        first = min(ready, key=lambda source: (ready[source], source.turn_at), default=None)
        if first and ready[first] <= now + 1e-9:
            self._serve(first, now)
        else:
            lapses = [source.slots.due + source.slots.period for source in wanted]
            wake = min(now + shift.tick, *ready.values(), *lapses, math.inf)
            self._session.clock.sleep((min(wake, shift.end) if now < shift.end else wake) - now)
        return True

    def why_missed(self, source: Source) -> tuple[str, str]:
        if source.slots.due + source.slots.period <= self._shift.paused_until:
            return _PAUSED
        if source.slots.due < self._shift.time.awake_since:
            return _SUSPENDED
        return source.slots.trouble or _BUSY

    def _is_wanted(self, source: Source, now: float) -> bool:
        """After the end, a slot that was due before it still has its turn, but no retry."""
        shift = self._shift
        wanted = source.slots.is_due_before(shift.end) and not shift.is_paused
        if not wanted or (now >= shift.end and source.slots.trouble):
            source.settled_at = None
            return False
        return True

    def _ready_at(self, source: Source, others: Sequence[Source]) -> float:
        if source.settled_at is not None:
            return source.settled_at
        for other in others:
            if other.settled_at is not None and set(other.instruments) & set(source.instruments):
                return math.inf
        slots = source.slots
        # An input that is open is tried in every slot, since that holds nobody up.
        retry = source.back_off.until if source.turn_at >= slots.due - 1e-9 else -math.inf
        return max(
            slots.due,
            source.served_at + slots.period / 2,  # no burst after a late reading
            retry,
            *(self._back_offs[name].until for name in source.instruments),
        )

    def _serve(self, source: Source, now: float) -> None:
        if source.settled_at is None:
            source.turn_at = now
            if not self._select(source) or source.settled_at is not None:
                return
        source.settled_at = None
        if entry := self._read(source, {"slot": source.slots.next}):
            source.slots.fill()
            source.served_at = source.turn_at
            self._shift.on_reading(entry)

    def _select(self, source: Source) -> bool:
        def select() -> None:
            if (left := self._session.station.select(source.role)) > 0:
                source.settled_at = self._recorder.elapsed + left

        switch = self._session.bench.roles[source.role].switch
        return not switch or self._attempt(source, switch, select)

    def _read(self, source: Source, details: Json) -> Entry | None:
        channel, shift, taken = source.slots.channel, self._shift, []
        began = shift.time.now()
        instrument = source.instruments[-1]
        if not self._attempt(
            source, instrument, lambda: taken.append(self._session.measure(source.role))
        ):
            return None
        shift.time.now()
        if shift.time.awake_since > began:  # there is no telling when it was measured
            return None
        source.back_off = _BackOff()
        role = {} if source.role == channel else {"role": source.role}
        return self._recorder.reading(channel, *taken[0], details | role)

    def _attempt(self, source: Source, instrument: str, action: Callable[[], object]) -> bool:
        fault = None
        try:
            action()
        except InstrumentFault as error:
            fault = error
        except (CalbenchError, Abandoned):
            raise
        except Exception as error:  # one driver's bug must not cost the other channels their night
            fault = InstrumentFault(f"{instrument}: its driver failed with {error!r}")
        if self.is_given_up:
            raise Abandoned
        if fault is None:
            self._back_offs[instrument] = _BackOff()
            return True
        self._recorder.fault(source.slots.channel, fault)
        is_its_own = isinstance(fault, InvalidReading)
        if is_its_own:
            self._back_offs[instrument] = _BackOff()
        (source.back_off if is_its_own else self._back_offs[instrument]).fail(
            self._recorder.elapsed
        )
        for each in self.sources:
            if each is source or (instrument in each.instruments and not is_its_own):
                each.slots.trouble = fault.kind, str(fault)
        return False

    def close_with(self, source: Source) -> None:
        """One more reading, outside the slots. Call it once `run` has returned."""
        for _ in range(2):
            if self._read(source, {"closing": True}):
                return
