"""The base of every simulated instrument: commands in, bytes out."""

import re
from typing import ClassVar

from sim.wiring import Terminals
from sim.world import Persistent


class Dialect(Persistent):
    """Registered in `calbench.dialects` under the name of the driver that it answers."""

    #: How `sim serve` offers it: "serial", "socket", or "gpib" behind a Prologix adapter.
    BUS: ClassVar[str] = "serial"
    SERIAL: ClassVar[str] = "SIM001"

    def __init__(self, terminals: Terminals) -> None:
        self.terminals = terminals
        self.serial = terminals.instrument.serial or self.SERIAL
        #: `answer` sets this to the seconds that its reply takes, if that is not negligible.
        self.busy = 0.0
        #: Set by a fault: a reading in this exchange is to be the instrument's overload reply.
        self.overloaded = False
        #: Set by a fault: another instrument has taken this one's place. One that reports no
        #: serial number must then give another model's name.
        self.swapped = False
        self.power_on()

    def power_on(self) -> None:
        """Take on the settings that the instrument has when switched on."""

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        """The whole commands in what has come, and the rest."""
        *commands, rest = re.split(rb"[\r\n]+", received)
        return [command for command in commands if command], rest

    def answer(self, command: str) -> str | None:
        """The reply with its terminator, or None for silence."""
        return None

    def unprompted(self) -> str:
        """What the instrument has sent by itself since it was last asked this."""
        return ""

    def device_clear(self) -> None:
        """Only a GPIB instrument gets one."""

    def status_byte(self) -> int | None:
        return None
