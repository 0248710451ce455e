"""`calbench show`"""

from typing import Annotated

import typer

from daq.cli import options as o


def show(
    run: o.RunName,
    data: o.Data = o.DEFAULT_DATA,
    as_json: o.AsJson = False,
    budgets: Annotated[bool, typer.Option("--budgets", help="Print each budget too.")] = False,
) -> None:
    """Print a run's results, or those so far."""
    from daq.cli.output import print_budget, print_outcome
    from daq.journal.folder import find_run
    from daq.journal.reader import Journal
    from daq.run.following import read_outcome
    from daq.run.printing import shown_by

    with Journal(find_run(data, run)) as journal:
        document, shown = read_outcome(journal), shown_by(journal.header["procedure"])
    print_outcome(document, shown, as_json=as_json)
    for result in document["results"] if budgets and not as_json else ():
        print_budget(result, shown)


def register(app: typer.Typer) -> None:
    app.command()(show)
