"""`calbench sim serve`"""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli import options as o


def serve(
    rig: Annotated[str, typer.Argument(metavar="RIG", help="A built-in plan, or its rig's name.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The bench file to write.")] = Path(
        "sim-bench.toml"
    ),
    bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Simulate this bench, not the papers'.")
    ] = None,
    settings: o.Settings = None,
    seed: o.Seed = None,
    speed: Annotated[float, typer.Option(metavar="X", help="Times real time.")] = 1.0,
    faults: o.Faults = None,
) -> None:
    """Serve simulated instruments, until Ctrl-C.

    They are on loopback ports and pseudo-terminals, and --out is a bench file that points at them.
    """
    import threading

    from daq import plugins
    from daq.bench.file import read_bench
    from daq.bench.rig import RigSetup
    from daq.cli.attending import parse_simulation, signals_to
    from daq.cli.output import say
    from daq.clock import ScaledClock
    from daq.errors import InputError
    from daq.files.toml import read_toml
    from daq.run.loading import built_ins, papers_bench, plan_for_rig

    simulation = parse_simulation(True, seed, speed, faults)
    assert simulation
    known = built_ins()
    names = {each.rig: name for name, each in known.items()} | {name: name for name in known}
    if rig not in names:
        raise InputError(f"{rig!r} is no rig or built-in plan{plugins.suggestion(rig, names)}")
    if out.exists() and "simulator" not in read_toml(out):
        raise InputError(f"--out {out}: that file is not the simulator's, so it is left as it is")
    chosen, plan = known[names[rig]], plan_for_rig(names[rig], settings or ())
    real = read_bench(bench) if bench else papers_bench(chosen.bench_file)
    setup = RigSetup(real, plan, ScaledClock(speed), simulation.seed, simulation.faults)
    stop = threading.Event()
    with (
        signals_to(lambda command: stop.set()),
        plugins.load("services", "rig-server")(chosen.rig, setup) as server,
    ):
        server.write_bench(out)
        print(out, flush=True)
        say(f"Serving. In another terminal: calbench check --bench {out}")
        server.serve_until(stop)


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Offer the simulated instruments on real ports.", no_args_is_help=True)
    group.command()(serve)
    app.add_typer(group, name="sim")
