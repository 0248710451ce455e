"""A Prologix GPIB adapter, with simulated instruments on its bus."""

import re

from daq.clock import RealClock
from sim.wire import Wire

_LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*)[\r\n]", re.DOTALL)


class PrologixBus:
    """An instrument talks only after `++read`, and only until the adapter's wait is over."""

    def __init__(self) -> None:
        self.devices: dict[int, Wire] = {}
        self._address = 0
        self._wait = 0.5
        self._listening_until = 0.0
        self._received = b""
        self._own_reply = b""
        self._clock = RealClock()

    def write(self, data: bytes) -> None:
        self._received += data
        while line := _LINE.match(self._received):
            self._received = self._received[line.end() :]
            if line[1].startswith(b"++"):
                self._obey(*line[1][2:].decode("latin-1").split())
            elif line[1] and (device := self.devices.get(self._address)):
                self._listening_until = 0.0
                device.write(re.sub(rb"\x1b(.)", rb"\1", line[1], flags=re.DOTALL) + b"\n")

    def _obey(self, command: str = "", *arguments: str) -> None:
        device, self._listening_until = self.devices.get(self._address), 0.0
        match command:
            case "addr":
                self._address = int(arguments[0])
            case "read_tmo_ms":
                self._wait = int(arguments[0]) / 1000
            case "read":
                self._listening_until = self._clock.monotonic() + self._wait
            case "clr" if device:
                device.clear()
            case "spoll" if device:
                self._own_reply += b"%d\r\n" % (device.serial_poll() or 0)

    def unread(self) -> bytes:
        data, self._own_reply = self._own_reply, b""
        device = self.devices.get(self._address)
        if device and self._clock.monotonic() < self._listening_until:
            data += device.unread()
            if data.endswith(b"\n"):
                self._listening_until = 0.0
        return data
