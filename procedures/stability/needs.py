"""What a stability measurement needs of the bench."""

from daq.bench.file import Bench
from daq.run.procedure import Need
from procedures.stability.plan import StabilityPlan
from procedures.thermometry.block import copper_block


def needs(plan: StabilityPlan, bench: Bench) -> list[Need]:
    copper_block(bench)
    return [Need(plan.reference, "K")]
