"""The steps of a crossed measurement: placing, equilibrium, and reading symmetrically in time."""

from collections.abc import Mapping, Sequence

from pydantic import Field

from daq.files.schema import PositiveSeconds, Schema, Seconds, TemperatureSpan
from daq.run import steps
from daq.run.plans import Plan
from daq.run.requests import Steps
from daq.uncertainty import Running


class Equilibrium(Schema):
    band: TemperatureSpan = 2e-3
    """Each thermometer must stay within this for the time `hold`."""
    hold: PositiveSeconds = 600.0
    at_least: Seconds = 1800.0
    """The shortest wait after an insertion."""
    give_up: PositiveSeconds = 10800.0
    period: PositiveSeconds = 60.0
    transient: TemperatureSpan = 0.05
    """A thermometer that was really moved changes by more than this while it settles."""


class CrossedPlan(Plan):
    centre: str = "WO"
    """The name of the reference well."""
    cycles: int = Field(default=10, ge=1)
    readings: int = Field(default=10, ge=1)
    """Of one thermometer, before switching to the next."""
    interval: Seconds = 3.0
    equilibrium: Equilibrium = Equilibrium()


def place(wells: Mapping[str, str], *, again: bool = False) -> Steps[None]:
    """The words say where each belongs, not "swap", so that asking twice does no harm."""
    text = "Put " + " and ".join(f"{role} in well {well}" for role, well in wells.items())
    if again:
        text = f"The thermometers show no sign of having been moved. {text}"
    yield from steps.ask("place", text, wells=dict(wells))


def settle(roles: Sequence[str], rule: Equilibrium) -> Steps[dict[str, Running]]:
    return steps.await_stable(
        dict.fromkeys(roles, rule.band),
        hold=rule.hold,
        period=rule.period,
        give_up=rule.give_up,
        at_least=rule.at_least,
    )


def symmetric_order(first: str, second: str, cycles: int) -> list[str]:
    """With the closing block, both have the same mean time, and so a linear drift cancels."""
    return [first, second] * cycles + [first]


def read_burst(role: str, plan: CrossedPlan) -> Steps[None]:
    yield from steps.select(role)
    started = yield from steps.now()
    for index in range(plan.readings):
        yield from steps.wait(started + index * plan.interval - (yield from steps.now()))
        yield from steps.read(role)
