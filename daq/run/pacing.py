"""The clock of a run under `--sim --speed`."""

from daq.clock import RealClock, VirtualClock

_MOST_TO_CATCH_UP = 1.0  # real seconds


class HeldBackClock(VirtualClock):
    """A virtual clock that goes no faster than `speed` times real time.

    On a scaled clock the computer's own delays would become time-outs, trips and other numbers.
    """

    def __init__(self, speed: float, start_utc: float | None = None) -> None:
        super().__init__(start_utc)
        self.speed = speed
        self._real = RealClock()
        self._due = self._real.monotonic()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            now = self._real.monotonic()
            self._due = max(self._due, now - _MOST_TO_CATCH_UP) + seconds / self.speed
            self._real.sleep(self._due - now)
            super().sleep(seconds)
