"""`calbench resume`"""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli import options as o


def resume(
    run: o.RunName,
    data: o.Data = o.DEFAULT_DATA,
    as_json: o.AsJson = False,
    events: o.Events = False,
    override: o.Override = "",
    remote: o.Remote = False,
    bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the addresses from this bench file.")
    ] = None,
    sim: o.Sim = False,
    speed: o.Speed = None,
    faults: o.Faults = None,
    ask: o.Ask = False,
) -> None:
    """Carry on an interrupted run or log.

    It keeps the bench and plan that it began with.
    """
    from functools import partial

    from daq.bench.file import read_bench
    from daq.cli.attending import attend, parse_simulation
    from daq.errors import InputError
    from daq.journal.folder import find_run
    from daq.journal.reader import Journal
    from daq.run import runner
    from daq.run.control import Control
    from daq.run.launch import Launch

    simulation, control = parse_simulation(True, None, speed, faults), Control(remote=remote)
    rewired = read_bench(bench) if bench else None
    launch = Launch(data, simulation, control, ask=ask, override=override.strip(), rewired=rewired)
    with Journal(find_run(data, run)) as journal:
        if (sim or speed or faults) and not journal.setup.get("simulation"):
            cause = "did not begin with --sim, so it takes no --sim, --speed or --fault"
            raise InputError(f"{journal.path.stem} {cause}")
        if journal.header["kind"] == "log":
            from daq.cli.morning import print_summary
            from daq.logger.logbook import resume_log

            work, show = partial(resume_log, journal), partial(print_summary, journal)
            earlier = journal.events("start", "transition")
            attend(work, launch, events=events, as_json=as_json, earlier=earlier, show=show)
            return
        if journal.header["kind"] != "procedure":
            raise InputError(f"{journal.path.stem} is not a run that can be resumed")
        work = partial(runner.resume, journal)
        attend(work, launch, events=events, as_json=as_json, earlier=journal.entries())


def register(app: typer.Typer) -> None:
    app.command()(resume)
