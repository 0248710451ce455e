"""A copper block in liquid nitrogen, with thermometers that are moved between its wells."""

import math
from functools import partial
from typing import Annotated

from daq.files.schema import Schema, Temperature, in_unit
from daq.results import Json, Labels
from sim.rig import SimulatedRig
from sim.world import Apparatus, Signal, World, wander

_WANDER_MEMORY = 3600.0  # s
_COOLING_TIME = 120.0  # s, of a thermometer that has been handled

Kelvins = Annotated[float, in_unit("K")]


class _Knobs(Schema):
    """The table `[simulation.block]`."""

    temperature: Temperature = 77.6
    drift: Annotated[float, in_unit("K/s")] | None = None  # None: drawn, about 1 mK/h
    wander: Kelvins = 0.5e-3
    well_offsets: Kelvins = 0.15e-3
    insertion_error: Kelvins = 0.18e-3
    handling_shift: Kelvins = 0.02
    #: The operator confirms these prompts, counted from 1, without moving anything.
    skipped_moves: tuple[int, ...] = ()


class CopperBlock(Apparatus):
    SAVED = ("level", "settling", "wandered", "places", "moves")

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.knobs = knobs = world.knobs("block", _Knobs)
        self.noise = world.noise("block")
        drawn = world.hidden("block.drift").gauss(0, 1e-3 / 3600)
        self.drift = drawn if knobs.drift is None else knobs.drift
        self.level = knobs.temperature
        self.settling = 0.0  # what is left of the way to a new level
        self.wandered = 0.0
        #: For each thermometer: its well's offset, its insertion's error, and when it went in.
        self.places: dict[str, Json] = {}
        self.moves = 0

    def advance(self, seconds: float) -> None:
        self.level += self.drift * seconds
        self.settling *= math.exp(-seconds / _COOLING_TIME)
        self.wandered = wander(
            self.wandered, self.knobs.wander, _WANDER_MEMORY, seconds, self.noise
        )

    def well_offset(self, well: str) -> float:
        """How much warmer than the centre well it is."""
        if well == self.world.plan.get("centre", "WO"):
            return 0.0
        return self.world.hidden(f"block.{well}").gauss(0, self.knobs.well_offsets)

    def sense(self, role: str) -> Signal | None:
        if role.startswith("room_"):
            return None
        kelvin = self.level + self.settling + self.wandered
        if place := self.places.get(role):
            warmth = place["warmth"] * math.exp((place["since"] - self.time) / _COOLING_TIME)
            kelvin += place["offset"] + warmth
        return Signal(kelvin, "K")

    def operate(self, action: str, details: Json) -> str:
        if action != "place":
            return super().operate(action, details)
        self.moves += 1
        if self.moves not in self.knobs.skipped_moves:
            for role, well in details["wells"].items():
                self._insert(role, well)
        return ""

    def _insert(self, role: str, well: str) -> None:
        if role in self.places and self.places[role]["well"] == well:
            return
        offset = self.well_offset(well) + self.noise.gauss(0, self.knobs.insertion_error)
        warmth = self.noise.uniform(1.0, 3.0)
        self.places[role] = {"well": well, "offset": offset, "warmth": warmth, "since": self.time}
        shift = (
            self.noise.gauss(0, self.knobs.handling_shift)
            - (self.level - self.knobs.temperature) / 4
        )
        self.level += shift
        self.settling -= shift

    def truth(self, name: str, labels: Labels) -> float | None:
        if name in ("difference", "mean_difference"):
            return -self.well_offset(str(labels["well"]))
        return None


RIG = partial(SimulatedRig, CopperBlock)
