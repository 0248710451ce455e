"""`calbench run`"""

import typer

from daq.cli import options as o


def run(
    plan: o.PlanName,
    bench: o.BenchFile = None,
    data: o.Data = o.DEFAULT_DATA,
    as_json: o.AsJson = False,
    settings: o.Settings = None,
    events: o.Events = False,
    override: o.Override = "",
    remote: o.Remote = False,
    sim: o.Sim = False,
    seed: o.Seed = None,
    speed: o.Speed = None,
    faults: o.Faults = None,
    ask: o.Ask = False,
) -> None:
    """Run a procedure.

    The built-in plans are wells, comparison, stability, uim-zero, uim and prover.
    """
    from functools import partial

    from daq.cli.attending import attend, parse_simulation
    from daq.cli.planning import choose_bench
    from daq.run import runner
    from daq.run.control import Control
    from daq.run.launch import Launch
    from daq.run.loading import is_built_in, load_plan

    simulation = parse_simulation(sim, seed, speed, faults)
    procedure, loaded = load_plan(plan, settings or ())
    chosen = choose_bench(bench, procedure.bench_file if sim and is_built_in(plan) else None)
    launch = Launch(data, simulation, Control(remote=remote), ask=ask, override=override.strip())
    attend(partial(runner.start, procedure, loaded, chosen), launch, events=events, as_json=as_json)


def register(app: typer.Typer) -> None:
    app.command()(run)
