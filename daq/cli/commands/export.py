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
    derived: Annotated[
        bool, typer.Option("--derived", help="A log's derived channels, in place of its readings.")
    ] = False,
    data: o.Data = o.DEFAULT_DATA,
) -> None:
    """Write a run's readings as CSV or xlsx.

    Those that do not count are included, and marked. CSV goes to standard output.
    """
    import io
    import sys

    from daq.cli.output import say
    from daq.errors import InputError
    from daq.files.sheets import csv_file, write_csv, write_xlsx
    from daq.journal.folder import find_run
    from daq.journal.reader import Journal
    from daq.report.export import workbook

    if out and out.suffix.lower() == ".db":
        raise InputError(f"--out {out}: that is a journal's name; end it in .csv or .xlsx")
    with Journal(find_run(data, run)) as journal:
        sheets, wanted = workbook(journal), "derived" if derived else "readings"
        if wanted not in sheets:
            raise InputError(f"--derived: {journal.path.stem} has no derived channels")
        if form == "xlsx" or (form is None and out and out.suffix.lower() == ".xlsx"):
            out = out or Path(f"{journal.path.stem}.xlsx")
            write_xlsx(out, {wanted: sheets[wanted]} if derived else sheets)
        elif out:
            with csv_file(out) as stream:
                write_csv(stream, *sheets[wanted])
        else:
            if isinstance(sys.stdout, io.TextIOWrapper):  # a code page would not hold every name
                sys.stdout.reconfigure(encoding="utf-8")
            write_csv(sys.stdout, *sheets[wanted])
        journal.check()  # after the writing, so that what can be read is still saved
        if journal.status == "interrupted" and journal.missing_wal:
            say(f"warning: {journal.missing_wal}")
    if out:
        say(f"Wrote {out}")


def register(app: typer.Typer) -> None:
    app.command()(export)
