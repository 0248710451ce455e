"""Starting and resuming a log."""

from dataclasses import replace

from daq.bench.file import Bench
from daq.clock import PacedClock, RealClock, VirtualClock, as_datetime
from daq.errors import InputError
from daq.journal.reader import Journal
from daq.logger.loading import check_against, rig_for
from daq.logger.notifying import Notifiers
from daq.logger.plan import LogPlan, plan_of
from daq.logger.supervisor import Supervisor
from daq.logger.turns import TurnTaking
from daq.results import Json
from daq.run.launch import Launch
from daq.run.session import Session

_SIMULATED_DAY = 86400.0


def start_log(plan: LogPlan, bench: Bench, launch: Launch) -> Json:
    """Log until the end. Once its journal exists, every failure ends in the returned summary."""
    return begin_log(plan, bench, launch).run()


def begin_log(plan: LogPlan, bench: Bench, launch: Launch) -> Supervisor:
    if launch.data is None:
        raise InputError("a log needs a data folder")
    check_against(plan, bench)
    notifiers, simulation = Notifiers(plan, strict=True), launch.simulation
    is_endless = simulation and not (simulation.speed or plan.duration or plan.until is not None)
    if is_endless:
        plan = plan.model_copy(update={"duration": _SIMULATED_DAY})
    plan = _with_date(plan, (launch.clock or RealClock()).utc())
    rig = rig_for(plan) if simulation else ""
    if simulation:
        launch = _simulated(launch, simulation.speed, None)
    session = Session.begin(launch, "log", rig, plan, bench, [*dict.fromkeys(plan.roles.values())])
    if is_endless:
        session.recorder.event(
            "message", message="With no end and no --speed, one day is simulated."
        )
    return Supervisor(session, plan, notifiers)


def resume_log(journal: Journal, launch: Launch, loaded: LogPlan | None = None) -> Json:
    """Carry on in the same slots. Those that passed in the meantime are gaps.

    `loaded` is the journal's own plan from a caller who still has it, with its URLs.
    """
    plan, newest = loaded or plan_of(journal), journal.last()
    assert newest
    notifiers = Notifiers(plan, strict=False)
    if simulation := journal.setup["simulation"]:
        speed = launch.simulation.speed if launch.simulation else simulation["speed"]
        if not (plan.duration or plan.until):  # unpaced, it would fill the disk
            speed = speed or simulation["speed"]
        launch = _simulated(launch, speed, newest.utc + launch.simulated_absence)
    return Supervisor(Session.reopen(launch, journal), plan, notifiers, journal).run()


def _with_date(plan: LogPlan, now: float) -> LogPlan:
    """So that "07:00" is still the same morning for a log that is resumed."""
    if (until := plan.until_utc(now)) is None:
        return plan
    if until <= now:
        raise InputError(f"{plan.name}: until: {plan.local(until):%Y-%m-%d %H:%M %Z} has passed")
    return plan.model_copy(update={"until": as_datetime(until)})


def _simulated(launch: Launch, speed: float | None, start_utc: float | None) -> Launch:
    clock = launch.clock or (PacedClock(speed, start_utc) if speed else VirtualClock(start_utc))
    return replace(launch, clock=TurnTaking(clock))
