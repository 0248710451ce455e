"""`calbench export`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from daq.cli import options as o


def export(
    run: o.RunName,
    form: Annotated[
        Literal["csv", "xlsx"] | None,
        typer.Option("--format", help="By default as --out is named, or else csv."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Where to write.")] = None,
    data: o.Data = o.DEFAULT_DATA,
) -> None:
    """Write a run's readings, also those that do not count. CSV goes to standard output."""
    import sys

    from daq.cli.output import say
    from daq.files.sheets import csv_file, write_csv, write_xlsx
    from daq.journal.folder import find_run
    from daq.journal.reader import Journal
    from daq.report.export import HEADINGS, rows

    with Journal(find_run(data, run)) as journal:
        if form == "xlsx" or (form is None and out and out.suffix.lower() == ".xlsx"):
            out = out or Path(f"{journal.path.stem}.xlsx")
            write_xlsx(out, {"readings": (HEADINGS, rows(journal))})
        elif out:
            with csv_file(out) as stream:
                write_csv(stream, HEADINGS, rows(journal))
        else:
            write_csv(sys.stdout, HEADINGS, rows(journal))
    if out:
        say(f"Wrote {out}")


def register(app: typer.Typer) -> None:
    app.command()(export)
