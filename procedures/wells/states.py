"""The crossed well measurement, step by step."""

from pydantic import BaseModel

from daq.run import steps
from daq.run.machine import DONE, Job, Machine, State
from daq.run.requests import Steps
from procedures.thermometry import crossing
from procedures.wells.plan import FIRST, MONITOR, SECOND, WellsPlan


class Position(BaseModel):
    row: int = 1
    half: int = 1  # 1: the first thermometer is in the centre well; 2: crossed
    #: Whether the thermometers are known to have been moved. The first may have gone in long ago.
    moved: bool = True
    asked_again: bool = False


WellsJob = Job[WellsPlan, Position]


def place(job: WellsJob) -> Steps[str]:
    plan, at = job.plan, job.at
    well = plan.well_of(at.row)
    done = 2 * (at.row - 1) + at.half - 1
    text = f"row {at.row} of {plan.rows}, well {well}, half {at.half}"
    yield from steps.progress(done, 2 * plan.rows, text)
    order = (plan.centre, well) if at.half == 1 else (well, plan.centre)
    yield from crossing.place(dict(zip((FIRST, SECOND), order, strict=True)), again=at.asked_again)
    return "settle"


def settle(job: WellsJob) -> Steps[str]:
    rule, at = job.plan.equilibrium, job.at
    seen = yield from crossing.settle((FIRST, SECOND), rule)
    if not at.moved and not all(each.range > rule.transient for each in seen.values()):
        if not at.asked_again:
            at.asked_again = True
            return "place"
        message = (
            f"Row {at.row}, half {at.half}: no handling transient was seen, though the operator "
            "confirmed the thermometers' places twice. If they were not moved, the row is wrong."
        )
        yield from steps.warn("swap-not-seen", message, row=at.row)
    at.moved = True
    return "measure"


def measure(job: WellsJob) -> Steps[str]:
    plan, at = job.plan, job.at
    yield from steps.open_block({"row": at.row, "well": plan.well_of(at.row), "half": at.half})
    watched = None
    for role in crossing.symmetric_order(FIRST, SECOND, plan.cycles):
        yield from crossing.read_burst(role, plan)
        if plan.monitor:  # after every burst, which keeps the sequence symmetric
            before, watched = watched, (yield from steps.read(MONITOR))
            if before is not None and abs(watched - before) > plan.monitor_step:
                message = f"Row {at.row}, half {at.half}: the monitor saw a sudden change."
                yield from steps.warn("sudden-change", message, row=at.row)
    row, half = (at.row, 2) if at.half == 1 else (at.row + 1, 1)
    job.at = Position(row=row, half=half, moved=False)
    return "place" if row <= plan.rows else DONE


MACHINE = Machine[WellsPlan, Position](
    [
        State(place, then=("settle",)),
        State(settle, then=("measure", "place")),
        State(measure, then=("place", DONE), reenter="settle"),
    ]
)
