"""The laboratory's air, which every rig stands in."""

import math

from sim.world import Apparatus, Signal, World

_DAY = 86400.0


class Room(Apparatus):
    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._phase = world.hidden("room").uniform(0, math.tau)

    def sense(self, role: str) -> Signal | None:
        angle = math.tau * self.time / _DAY + self._phase
        return {
            "room_temperature": Signal(296.15 + 0.4 * math.sin(angle), "K"),
            "room_pressure": Signal(101_300 + 500 * math.sin(angle / 3.1), "Pa"),
            "room_humidity": Signal(0.45 - 0.03 * math.sin(angle), "1"),
        }.get(role)
