"""What a gauge's calibration needs of the bench."""

from daq.bench.file import Bench
from daq.files.schema import FieldError
from daq.run.procedure import Need
from procedures.manometry.apparatus import (
    GAUGE,
    TEMPERATURE,
    VACUUM_GAUGES,
    manometer,
    zeroing_needs,
)
from procedures.uim.model import back_uncertainty, temperature_uncertainties
from procedures.uim.plan import UimPlan, aim


def needs(plan: UimPlan, bench: Bench) -> list[Need]:
    highest, reached = plan.points[-1], aim(plan, bench, plan.points[-1])
    if highest > manometer(bench).range:
        cause = f"the plan goes past it, to {highest:g} Pa"
        raise FieldError(bench.source, "apparatus.manometer.range", cause)
    if reached < highest * (1 - plan.within):
        cause = (
            f"at this rate the inlet must shut by {max(reached, 0):g} Pa to keep within the "
            f"range, but the plan goes to {highest:g} Pa. Throttle the inlet, or lower that point"
        )
        raise FieldError(bench.source, "apparatus.manometer.inlet_rate", cause)
    back_uncertainty(bench)
    temperature_uncertainties(bench)
    gauges = [Need(role, "Pa") for role in (GAUGE, *VACUUM_GAUGES)]
    return [*zeroing_needs(bench), *gauges, Need(TEMPERATURE, "K")]
