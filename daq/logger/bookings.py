"""A schedule's jobs, each with its plan and bench loaded and checked."""

import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

from daq import plugins
from daq.bench.file import Bench
from daq.bench.station import Station
from daq.clock import RealClock
from daq.errors import InputError
from daq.files.schema import FieldError, validate
from daq.files.toml import read_toml
from daq.logger.addresses import without_urls
from daq.logger.loading import check_against, is_built_in_log, load_log_plan
from daq.logger.notifying import Notifiers
from daq.logger.plan import LogPlan
from daq.logger.timetable import GRACE, Job, Timetable, Window
from daq.run.control import Control
from daq.run.loading import is_built_in, load_bench, load_plan
from daq.run.plans import Plan
from daq.run.runner import check_needs


@dataclass
class Booking:
    """A job with its plan and bench, and how its present window is going."""

    name: str
    job: Job
    plan: Plan
    bench: Bench
    zone: ZoneInfo
    #: Reads the plan and the bench from their files again.
    load: Callable[[], tuple[Plan, Bench]]
    thread: threading.Thread | None = None
    control: Control = field(default_factory=Control)
    #: When the latest window that it has begun opened, and the latest that it is done with.
    begun: float = -math.inf
    done: float = -math.inf
    #: The first window that it has not begun.
    awaited: Window | None = None
    refusals: int = 0  # in the window that it has begun
    retry_at: float = -math.inf  # monotonic

    def windows(self, now: float) -> Iterator[Window]:
        lasts = self.plan.duration if isinstance(self.plan, LogPlan) else None
        return self.job.windows(self.zone, now, lasts or GRACE)

    def window_after(self, opened: float, now: float) -> Window:
        return next(window for window in self.windows(now) if window.opens > opened)


def read_schedule(path: Path, bench: Path | None, *, simulated: bool) -> list[Booking]:
    """Every plan and bench is loaded now, while somebody is there to put it right."""
    try:
        table = validate(Timetable, read_toml(path), str(path))
    except InputError as error:
        raise InputError(without_urls(str(error))) from None
    bookings = []
    for name, job in table.jobs.items():
        load = partial(_load, job, path.parent, bench, table.timezone, simulated=simulated)
        try:
            loaded = load()
        except InputError as error:
            raise FieldError(str(path), f"jobs.{name}", str(error)) from None
        bookings.append(Booking(name, job, *loaded, ZoneInfo(table.timezone), load))
    return bookings


def _load(
    job: Job, folder: Path, bench_file: Path | None, zone: str, *, simulated: bool
) -> tuple[Plan, Bench]:
    given, group = job.log or job.run, "logs" if job.log else "procedures"
    name = str(folder / given) if (folder / given).is_file() or Path(given).suffix else given
    plan = load_log_plan(name, job.set) if job.log else load_plan(name, job.set)[1]
    built_in = simulated and (is_built_in_log if job.log else is_built_in)(name)
    fallback = plugins.load(group, name).bench_file if built_in else None
    bench = load_bench(folder / job.bench if job.bench else bench_file, fallback)[0]
    if isinstance(plan, LogPlan):
        if job.stop is None and not plan.duration:
            raise InputError("a log needs a stop, or a duration in its plan")
        check_against(plan, bench)
        Notifiers(plan, strict=True)
        roles = list(plan.roles.values())
        plan = plan.model_copy(update={"timezone": plan.timezone or zone})
    else:
        check_needs(needs := plugins.load(group, plan.procedure).needs(plan, bench), bench)
        roles = [need.role for need in needs]
    if not simulated:
        Station(bench, bench.instruments_for(roles), RealClock())  # each has an address; no I/O
    return plan, bench
