"""Threads for a log's links: free in real time, and taking turns on a simulator's clock."""

import heapq
import itertools
import threading
from collections.abc import Callable

from daq.clock import Clock


class TurnTaking:
    """A clock on which one thread runs at a time, until it sleeps. The earliest to wake goes next.

    So a simulated log runs the same threads as a real one, in an order that repeats, and the
    simulator's physics needs no lock. No thread may sleep while it holds what another waits for.
    """

    def __init__(self, clock: Clock) -> None:
        self.speed = clock.speed
        self._clock = clock
        self._sleepers: list[tuple[float, int, threading.Lock]] = []
        self._tickets = itertools.count()

    def monotonic(self) -> float:
        return self._clock.monotonic()

    def utc(self) -> float:
        return self._clock.utc()

    def sleep(self, seconds: float) -> None:
        if seconds <= 0:
            return
        if not self._sleepers or self._clock.monotonic() + seconds < self._sleepers[0][0]:
            self._clock.sleep(seconds)
            return
        turn = self._queue(seconds)
        self._hand_over()
        turn.acquire()

    def in_turn(self, work: Callable[[], None]) -> Callable[[], None]:
        """What a new thread must run, to do `work` in turns with the thread that calls this."""
        turn = self._queue(0.0)

        def take_turns() -> None:
            turn.acquire()
            try:
                work()
            finally:
                self._hand_over()

        return take_turns

    def _queue(self, seconds: float) -> threading.Lock:
        turn = threading.Lock()
        turn.acquire()
        wake = self._clock.monotonic() + seconds
        heapq.heappush(self._sleepers, (wake, next(self._tickets), turn))
        return turn

    def _hand_over(self) -> None:
        if self._sleepers:
            wake, _, turn = heapq.heappop(self._sleepers)
            self._clock.sleep(wake - self._clock.monotonic())
            turn.release()


def start_thread(clock: Clock, work: Callable[[], None]) -> None:
    """A daemon, so that a call that never returns does not keep the process alive."""
    target = clock.in_turn(work) if isinstance(clock, TurnTaking) else work
    threading.Thread(target=target, daemon=True).start()
