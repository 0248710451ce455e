"""Serial ports, through pyserial."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from daq.bench.link import MAX_REPLY_BYTES
from daq.bench.roles import Line
from daq.clock import RealClock
from daq.errors import Disconnected

_BY_SERIAL_NUMBER = "usb-serial:"
# Fixed, because changing pyserial's timeout sets the whole port up again.
_READ_SLICE = 0.02


def port_name(address: str) -> str | None:
    """The port that an address names, or None if it is a VISA resource of another kind."""
    if address.upper().startswith("ASRL"):
        port = address[4:].split("::")[0]
        return f"COM{port}" if port.isdigit() and sys.platform == "win32" else port
    return None if "::" in address else address


class SerialTransport:
    streams = True

    def __init__(self, port: str, line: Line) -> None:
        self._name = port
        self._line = line
        self._port: Any = None
        self._clock = RealClock()

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # SerialException, OSError, or termios.error, which is neither
            raise Disconnected(f"{self._name}: {error}") from error

    def _device(self) -> str:
        if not self._name.startswith(_BY_SERIAL_NUMBER):
            return self._name
        from serial.tools.list_ports import comports

        for port in comports():  # an adapter may come back under another name
            if port.serial_number == self._name.removeprefix(_BY_SERIAL_NUMBER):
                return str(port.device)
        raise OSError("no USB adapter with this serial number is plugged in")

    def open(self) -> None:
        import serial

        line = self._line
        with self._failures():
            self._port = serial.Serial(
                self._device(),
                baudrate=line.baud,
                bytesize=line.data_bits,
                parity=line.parity[0].upper(),
                stopbits=line.stop_bits,
                xonxoff=line.flow_control == "xon-xoff",
                rtscts=line.flow_control == "rts-cts",
                dsrdtr=line.flow_control == "dsr-dtr",
                timeout=_READ_SLICE,
                write_timeout=line.timeout,
                exclusive=True,
            )

    def close(self) -> None:
        with suppress(Exception):
            self._port.close()
        self._port = None

    def write(self, data: bytes) -> None:
        with self._failures():
            self._port.write(data)

    def read(self, timeout: float) -> bytes:
        deadline = self._clock.monotonic() + timeout
        with self._failures():
            while not (first := self._port.read(1)):
                if self._clock.monotonic() >= deadline:
                    return b""
        return bytes(first) + self.unread()

    def unread(self) -> bytes:
        with self._failures():
            return bytes(self._port.read(min(self._port.in_waiting, MAX_REPLY_BYTES)))

    def clear(self) -> None:
        """A serial line has no device clear."""

    def serial_poll(self) -> int | None:
        return None
