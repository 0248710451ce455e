"""`calbench serve`"""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli import options as o


def serve(
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 picks a free one.")
    ] = 8350,
    host: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="Where to listen. Off loopback, a token is needed."),
    ] = "127.0.0.1",
    names: Annotated[
        list[str] | None,
        typer.Option("--allow-host", metavar="NAME", help="A further name that browsers may use."),
    ] = None,
    plans: Annotated[Path, typer.Option(metavar="DIR", help="The folder of plan files.")] = Path(),
    bench: o.BenchFile = None,
    data: o.Data = o.DEFAULT_DATA,
    sim: o.Sim = False,
) -> None:
    """Serve the operator's console, for a browser."""
    from daq.console import server
    from daq.console.site import Site

    server.serve(Site(data, plans, bench, sim), host, port, names or ())


def register(app: typer.Typer) -> None:
    app.command()(serve)
