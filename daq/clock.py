"""Time is handed in: everything waits on a clock that is real, scaled or virtual."""

import sys
import time
from datetime import UTC, datetime
from typing import Protocol

#: Real seconds for which a process must stand still, for that to count as a suspension.
STANDSTILL = 3.0


class Clock(Protocol):
    #: Seconds on this clock for each real second; infinite for a virtual clock.
    speed: float

    def monotonic(self) -> float:
        """Seconds from an arbitrary start, for durations."""

    def utc(self) -> float:
        """Seconds since 1970, for stamps. It may step either way."""

    def sleep(self, seconds: float) -> None:
        """Let that much time pass; none if it is negative."""


class RealClock:
    speed = 1.0

    def monotonic(self) -> float:
        """It counts the time that the computer is suspended, too."""
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        if sys.platform == "darwin":
            return time.clock_gettime(time.CLOCK_MONOTONIC)
        return time.perf_counter()  # time.monotonic steps by 16 ms on Windows before Python 3.13

    def utc(self) -> float:
        return time.time()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)


class ScaledClock:
    """Runs `speed` times as fast as real time."""

    def __init__(self, speed: float, start_utc: float | None = None) -> None:
        self.speed = speed
        self._real = RealClock()
        self._origin = self._real.monotonic()
        self._start_utc = self._real.utc() if start_utc is None else start_utc

    def monotonic(self) -> float:
        return (self._real.monotonic() - self._origin) * self.speed

    def utc(self) -> float:
        return self._start_utc + self.monotonic()

    def sleep(self, seconds: float) -> None:
        self._real.sleep(seconds / self.speed)


class VirtualClock:
    """Moves only when it is slept on. Changing `start_utc` steps its wall clock."""

    speed = float("inf")

    def __init__(self, start_utc: float | None = None) -> None:
        self.start_utc = time.time() if start_utc is None else start_utc
        self._now = 0.0

    def monotonic(self) -> float:
        return self._now

    def utc(self) -> float:
        return self.start_utc + self._now

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._now += seconds


class PacedClock(VirtualClock):
    """A virtual clock that is held back to `speed` times real time.

    On a scaled clock, the computer's own delays would become time-outs, trips and missed readings.
    """

    def __init__(self, speed: float, start_utc: float | None = None) -> None:
        super().__init__(start_utc)
        self.speed = speed
        self._real = RealClock()
        self._real_due = self._real.monotonic()

    def sleep(self, seconds: float) -> None:
        before = self._real.monotonic()
        self._real_due = max(self._real_due, before - 1.0) + max(seconds, 0.0) / self.speed
        self._real.sleep(self._real_due - before)
        if (overslept := self._real.monotonic() - max(self._real_due, before)) > STANDSTILL:
            self._real_due += overslept
            seconds += overslept * self.speed
        super().sleep(seconds)


def as_datetime(utc: float) -> datetime:
    return datetime.fromtimestamp(utc, UTC)


def as_iso(utc: float) -> str:
    return as_datetime(utc).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def duration_text(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.3g} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def time_axis(seconds: float) -> tuple[float, str]:
    """The unit that suits a plot of that length: its seconds, and its name."""
    return (3600.0, "h") if seconds >= 7200 else (60.0, "min") if seconds >= 120 else (1.0, "s")
