"""`calbench resume`"""

import typer

from daq.cli import options as o


def resume(
    run: o.RunName,
    data: o.Data = o.DEFAULT_DATA,
    as_json: o.AsJson = False,
    events: o.Events = False,
    override: o.Override = "",
    remote: o.Remote = False,
    sim: o.Sim = False,
    ask: o.Ask = False,
) -> None:
    """Carry on an interrupted run or log, with the bench and plan that it began with."""
    from functools import partial

    from daq.cli.attending import attend
    from daq.errors import InputError
    from daq.journal.folder import find_run
    from daq.journal.reader import Journal
    from daq.run import runner
    from daq.run.control import Control
    from daq.run.session import Launch

    launch = Launch(data, control=Control(remote=remote), ask=ask, override=override.strip())
    with Journal(find_run(data, run)) as journal:
        if sim and not journal.header["simulated"]:
            raise InputError(f"--sim: {journal.path.stem} is a run on a real bench")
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
