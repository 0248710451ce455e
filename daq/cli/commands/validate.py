"""`calbench validate`"""

import os
from pathlib import Path
from typing import Annotated

import typer

from daq.cli import options as o


def validate(
    runs: Annotated[int, typer.Option(min=1, metavar="N", help="Runs of each procedure.")] = 400,
    seed: Annotated[int, typer.Option(metavar="N", help="The first run's seed.")] = 0,
    procedures: Annotated[
        list[str] | None, typer.Option("--procedure", metavar="NAME", help="Study only this one.")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Processes; by default one for each core."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the report here, as Markdown.")
    ] = None,
    data: o.Data = o.DEFAULT_DATA,
    as_json: o.AsJson = False,
) -> None:
    """Check calbench against published figures and simulations.

    The report is printed, and kept as validation.md in the data folder. It takes some minutes.
    """
    from daq import plugins
    from daq.cli.output import print_json, say
    from daq.validation.evidence import gather
    from daq.validation.writing import markdown

    out = out or data / "validation.md"
    out.parent.mkdir(parents=True, exist_ok=True)
    names, seeds = procedures or plugins.names("procedures"), range(seed, seed + runs)
    evidence = gather(names, seeds, workers or min(os.cpu_count() or 1, 32), say)
    if as_json:
        print_json(evidence)
    else:
        print(markdown(evidence), end="")
    out.write_text(markdown(evidence), "utf-8")
    say(f"Validation {'passed' if evidence['status'] == 'completed' else 'FAILED'}. Wrote {out}")
    if evidence["status"] != "completed":
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(validate)
