"""What a crossed well measurement needs of the bench."""

from daq.bench.file import Bench
from daq.run.procedure import Need
from procedures.thermometry.block import copper_block
from procedures.wells.plan import FIRST, MONITOR, SECOND, WellsPlan


def needs(plan: WellsPlan, bench: Bench) -> list[Need]:
    copper_block(bench)
    return [Need(role, "K") for role in (FIRST, SECOND, *[MONITOR] * plan.monitor)]
