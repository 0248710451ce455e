"""`calbench show`"""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli import options as o


def show(
    run: o.RunName,
    data: o.Data = o.DEFAULT_DATA,
    as_json: o.AsJson = False,
    budgets: Annotated[bool, typer.Option("--budgets", help="Print each budget too.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write a log's plot, as PNG.")
    ] = None,
) -> None:
    """Print a run's results or a log's summary.

    Those of an unfinished one are given as they stand so far.
    """
    from daq.cli.output import print_budget, print_outcome
    from daq.errors import InputError
    from daq.journal.folder import find_run
    from daq.journal.reader import Journal
    from daq.run.following import read_outcome
    from daq.run.printing import shown_by

    with Journal(find_run(data, run)) as journal:
        shown = shown_by(journal.header["procedure"])
        if journal.header["kind"] == "log":
            from daq.cli.morning import show_log

            document = show_log(journal, plot, as_json=as_json)
        elif plot:
            raise InputError(
                f"--plot: {journal.path.stem} is no log; `calbench report` plots a run"
            )
        else:
            print_outcome(document := read_outcome(journal), shown, as_json=as_json)
    for result in document["results"] if budgets and not as_json else ():
        print_budget(result, shown)


def register(app: typer.Typer) -> None:
    app.command()(show)
