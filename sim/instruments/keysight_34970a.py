"""Keysight 34970A. A slot holds an actuator card if its roles read nothing, else a multiplexer."""

import math
import re

from sim.instruments.dialect import Dialect
from sim.wiring import Terminals

_NOISE_OHMS = 2e-4


class Keysight34970A(Dialect):
    BUS = "socket"
    SAVED = ("closed",)  # the relays latch

    def __init__(self, terminals: Terminals) -> None:
        self.closed: list[str] = []
        self.cards = {role.switch_input[0]: "34901A" for role in terminals.switched.values()}
        for name, role in terminals.roles.items():
            reads = role.thermometer or terminals.cables.apparatus.sense(name)
            self.cards.setdefault(role.input[0], "34901A" if reads else "34903A")
        self.cards |= terminals.instrument.simulation.get("cards", {})
        #: Relays that do not follow their commands.
        self.stuck = {str(channel) for channel in terminals.instrument.simulation.get("stuck", [])}
        super().__init__(terminals)

    def power_on(self) -> None:
        self.errors: list[str] = []
        self.scan: list[str] = []
        self.names_channel = False

    def restore(self, snapshot: dict[str, list[str]]) -> None:
        super().restore(snapshot)
        self._connect()

    def _connect(self) -> None:
        pairs = {name for name in self.closed if str(int(name) + 10) in self.closed}
        self.terminals.connect(pairs)

    def _move(self, channels: list[str], closed: bool) -> None:
        for channel in channels:
            if channel not in self.stuck and (channel in self.closed) != closed:
                self.closed = sorted(set(self.closed) ^ {channel})
                if self.cards[channel[0]] == "34903A":
                    self.terminals.relay(channel, closed)
        self._connect()

    def answer(self, command: str) -> str | None:
        header, _, argument = command.partition(" ")
        channels = re.findall(r"\d{3}", argument.partition("(@")[2])
        if any(channel[0] not in self.cards for channel in channels):
            self.errors.append('+111,"Channel list: slot number out of range"')
            return None
        reply = self._obey(header, argument, channels)
        return None if reply is None else f"{reply}\r\n"

    def _obey(self, header: str, argument: str, channels: list[str]) -> str | None:
        match header:
            case "*IDN?":
                return f"HEWLETT-PACKARD,{'34401A' if self.swapped else '34970A'},0,13-2-2"
            case "*OPC?":
                self.busy = 0.02
                return "1"
            case "SYST:ERR?":
                return self.errors.pop(0) if self.errors else '+0,"No error"'
            case "SYST:CTYP?":
                card = self.cards.get(argument[:1])
                return f"HEWLETT-PACKARD,{card},0,1.0" if card else "HEWLETT-PACKARD,0,0,0"
            case "ROUT:CLOS?":
                return ",".join(str(int(channel in self.closed)) for channel in channels)
            case "READ?" if self.scan:
                return ",".join(self._reading(channel) for channel in self.scan)
            case "READ?":
                self.errors.append('+113,"Channel list: empty scan list"')
            case "*CLS":
                self.errors.clear()
            case "*RST":
                self._move(self.closed, False)
            case "ROUT:CLOS:EXCL":
                slots = {channel[0] for channel in channels}
                self._move([c for c in self.closed if c[0] in slots and c not in channels], False)
                self._move(channels, True)
            case "ROUT:CLOS" | "ROUT:OPEN":
                self._move(channels, header == "ROUT:CLOS")
            case "ROUT:SCAN" | "CONF:FRES":
                self.scan, self.names_channel = channels, False
            case "FORM:READ:CHAN":
                self.names_channel = argument == "ON"
            case "FRES:NPLC":
                pass
            case _:
                self.errors.append('-113,"Undefined header"')
        return None

    def _reading(self, channel: str) -> str:
        self.busy = 0.4
        self._move([each for each in self.closed if each[0] == channel[0]], False)
        ohms = self.terminals.sense(channel).value + self.terminals.noise.gauss(0, _NOISE_OHMS)
        text = f"{9.9e37 if self.overloaded or math.isinf(ohms) else ohms:+.8E}"
        return f"{text},{channel}" if self.names_channel else text
