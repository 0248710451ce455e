"""The bench file's `[apparatus.block]` table, and what every analysis in the block checks."""

from collections.abc import Iterable, Sequence

from daq.bench.file import Bench
from daq.bench.standards import KelvinUncertainty
from daq.files.schema import Schema, TemperatureSpan
from daq.journal.tally import Block
from daq.results import Notice


class CopperBlock(Schema):
    repeatability: KelvinUncertainty
    resolution: TemperatureSpan


def copper_block(bench: Bench) -> CopperBlock:
    return bench.apparatus_as("block", CopperBlock)


def extrapolation_warnings(
    blocks: Sequence[Block], roles: Iterable[str], bench: Bench
) -> list[Notice]:
    warnings = []
    for role in roles:
        if role not in bench.roles or not (name := bench.roles[role].thermometer):
            continue
        means = [block.mean(role) for block in blocks if block.units.get(role) == "K"]
        if outside := [t for t in means if not bench.thermometers[name].curve.covers(t)]:
            message = (
                f"{role} is used at {outside[0]:.1f} K, outside its calibrated range: "
                "its temperatures are extrapolated."
            )
            warnings.append(Notice("extrapolation", message, {"thermometer": role}))
    return warnings
