"""A driver's exchanges, written so that they can be checked against the manual by eye."""

from collections import deque
from contextlib import contextmanager

from daq.bench.link import Link
from daq.clock import VirtualClock


class _Script:
    streams = True

    def __init__(self, pairs, clock, polls):
        self.pairs, self.clock, self.polls = deque(pairs), clock, deque(polls)
        self.waiting = b""

    def write(self, data):
        assert self.pairs, f"{data!r} was sent after the transcript's end"
        command, reply = self.pairs.popleft()
        assert data == command
        self.waiting += reply or b""

    def read(self, timeout):
        """A byte at a time, as a slow line gives them."""
        first, self.waiting = self.waiting[:1], self.waiting[1:]
        if not first:
            self.clock.sleep(timeout)
        return first

    def unread(self):
        data, self.waiting = self.waiting, b""
        return data

    def clear(self):
        self.waiting = b""

    def serial_poll(self):
        return self.polls.popleft() if self.polls else None


@contextmanager
def transcript(*pairs, polls=()):
    """A link that expects these (command, reply) pairs, all of them, in order.

    A reply of None is silence. `polls` are the status bytes that serial polls get.
    """
    clock = VirtualClock(0.0)
    script = _Script(pairs, clock, polls)
    yield Link(script, clock, timeout=2.0)
    assert not script.pairs, f"never sent: {script.pairs[0][0]!r}"
