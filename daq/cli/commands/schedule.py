"""`calbench schedule`"""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli import options as o


def schedule(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The schedule file.")],
    only_list: Annotated[
        bool, typer.Option("--list", help="Check the file, print the next starts, and exit.")
    ] = False,
    bench: o.BenchFile = None,
    data: o.Data = o.DEFAULT_DATA,
    as_json: o.AsJson = False,
    sim: o.Sim = False,
    seed: o.Seed = None,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Simulate the calendar at X times real time.")
    ] = None,
    faults: o.Faults = None,
) -> None:
    """Start logs and runs by the calendar.

    It stays up until Ctrl-C.
    """
    from dataclasses import replace

    from daq.cli.attending import parse_simulation
    from daq.cli.calendar import keep_schedule, print_starts
    from daq.clock import RealClock, ScaledClock
    from daq.logger.bookings import read_schedule
    from daq.run.launch import Launch

    simulation = parse_simulation(sim, seed, speed, faults)
    bookings = read_schedule(file, bench, simulated=sim)
    clock = ScaledClock(speed) if speed else RealClock()
    if only_list:
        print_starts(bookings, clock.utc(), as_json=as_json)
    else:
        launch = Launch(data, simulation and replace(simulation, speed=clock.speed))
        keep_schedule(bookings, launch, clock, as_json=as_json)


def register(app: typer.Typer) -> None:
    app.command()(schedule)
