"""Notices a step of the wall clock, a change of daylight-saving time, and a suspension."""

import math
import threading

from daq.clock import STANDSTILL, duration_text
from daq.logger.plan import LogPlan
from daq.run.recorder import Recorder

_LEAST_STEP = 0.5  # real seconds; NTP slews by less
_ZONE_CHECK_PERIOD = 60.0


class Timekeeper:
    """Any thread may ask it the time, and one must do so at least every `tick`."""

    def __init__(self, recorder: Recorder, plan: LogPlan, tick: float) -> None:
        self._recorder = recorder
        self._plan = plan
        self._tick = tick
        self._scale = recorder.clock.speed if math.isfinite(recorder.clock.speed) else 1.0
        self._lock = threading.Lock()
        self._seen = self._zone_seen = recorder.elapsed
        utc = recorder.clock.utc()
        #: UTC less elapsed time.
        self.offset = utc - self._seen
        self._zone_offset = self._zone_offset_at(utc)
        #: When the last suspension ended.
        self.awake_since = -math.inf

    def _zone_offset_at(self, utc: float) -> float:
        offset = self._plan.local(utc).utcoffset()
        return offset.total_seconds() if offset else 0.0

    def now(self) -> float:
        """The elapsed time, once any change of the clocks has been recorded."""
        recorder = self._recorder
        with self._lock:
            before, utc, now = recorder.elapsed, recorder.clock.utc(), recorder.elapsed
            unseen, self._seen = now - self._seen, now
            if unseen > self._tick + STANDSTILL * self._scale:
                self.awake_since = now
                what = f"The computer was suspended, or stood still, for {duration_text(unseen)}."
                self._record("suspended", unseen, what)
            least, step = _LEAST_STEP * self._scale, utc - now - self.offset
            if now - before < least / 10:  # or else the two clocks were not read together
                self.offset += step
                if abs(step) > least:
                    way = "forward" if step > 0 else "back"
                    what = f"The computer's clock was set {way} by {duration_text(abs(step))}."
                    self._record("step", step, what)
            if now - self._zone_seen >= _ZONE_CHECK_PERIOD:
                self._zone_seen = now
                self._check_zone(utc)
            return now

    def _check_zone(self, utc: float) -> None:
        if change := self._zone_offset_at(utc) - self._zone_offset:
            self._zone_offset += change
            way = "forward" if change > 0 else "back"
            self._record(
                "offset", change, f"Local time went {way} by {duration_text(abs(change))}."
            )

    def _record(self, change: str, seconds: float, message: str) -> None:
        self._recorder.event("clock", change=change, seconds=seconds, message=message)
