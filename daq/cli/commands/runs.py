"""`calbench runs`"""

import typer

from daq.cli import options as o


def runs(data: o.Data = o.DEFAULT_DATA, as_json: o.AsJson = False) -> None:
    """List the runs in the data folder, oldest first."""
    from daq.cli.output import print_json, say, table_lines
    from daq.journal.listing import list_runs

    found = list(list_runs(data))
    if as_json:
        print_json({"runs": found})
    elif not found:
        say(f"There are no runs in {data}.")
    else:
        rows = [
            (
                *(run["run"], run["started"][:16].replace("T", " "), run["status"]),
                "SIMULATED" if run["simulated"] else "",
                " ".join(filter(None, (run["item"].get("name"), run["item"].get("serial")))),
            )
            for run in found
        ]
        print(table_lines(("run", "started (UTC)", "status", "", "item"), rows))
    for run in found:
        if "problem" in run:
            say(f"warning: {run['problem']}")


def register(app: typer.Typer) -> None:
    app.command()(runs)
