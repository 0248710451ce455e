"""`calbench log`"""

from typing import Annotated

import typer

from daq.cli import options as o


def log(
    plan: o.PlanName,
    duration: Annotated[
        str | None, typer.Option("--for", metavar="TIME", help="For how long, such as 58h.")
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help='Until 07:00, or "2027-01-31 07:00".')
    ] = None,
    bench: o.BenchFile = None,
    data: o.Data = o.DEFAULT_DATA,
    as_json: o.AsJson = False,
    settings: o.Settings = None,
    events: o.Events = False,
    override: o.Override = "",
    sim: o.Sim = False,
    seed: o.Seed = None,
    speed: o.Speed = None,
    faults: o.Faults = None,
) -> None:
    """Log unattended, for a time or until Ctrl-C.

    A summary is printed at the end. The built-in plans are ambient and nitrogen.
    """
    from functools import partial

    from daq import plugins
    from daq.cli.attending import attend, parse_simulation
    from daq.cli.morning import print_summary_of
    from daq.cli.planning import choose_bench
    from daq.logger.loading import ending_settings, is_built_in_log, load_log_plan
    from daq.logger.logbook import start_log
    from daq.run.launch import Launch

    simulation = parse_simulation(sim, seed, speed, faults)
    loaded = load_log_plan(plan, [*(settings or ()), *ending_settings(duration, until)])
    fallback = plugins.load("logs", plan).bench_file if sim and is_built_in_log(plan) else None
    work = partial(start_log, loaded, choose_bench(bench, fallback))
    launch = Launch(data, simulation, override=override.strip())
    attend(work, launch, events=events, as_json=as_json, show=partial(print_summary_of, data))


def register(app: typer.Typer) -> None:
    app.command()(log)
