"""`calbench runs`"""

from datetime import date
from typing import Annotated, Any

import typer

from daq.cli import options as o


def _day(option: str, text: str) -> date | None:
    from daq.errors import InputError

    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(f"{option} {text}: write the date as 2026-03-31") from None


def runs(
    using: Annotated[
        str,
        typer.Option(
            metavar="STANDARD",
            help="Only runs that rest on it: its name in the bench file, serial or certificate.",
        ),
    ] = "",
    item: Annotated[
        str, typer.Option(metavar="TEXT", help="The item's serial number, or part of its name.")
    ] = "",
    procedure: Annotated[str, typer.Option(metavar="NAME", help="Only this procedure.")] = "",
    since: Annotated[str, typer.Option(metavar="DATE", help="Begun on or after (UTC).")] = "",
    until: Annotated[str, typer.Option(metavar="DATE", help="Begun on or before (UTC).")] = "",
    data: o.Data = o.DEFAULT_DATA,
    as_json: o.AsJson = False,
) -> None:
    """List the runs and their certificates, oldest first."""
    from daq.cli.output import print_json, say, table_lines
    from daq.journal.listing import item_text, list_runs
    from daq.report.register import Register

    first, last, issued = _day("--since", since), _day("--until", until), Register(data).by_run()
    found: list[dict[str, Any]] = [
        run | {"certificates": [record.number for record in issued.get(run["run"], [])]}
        for run in list_runs(
            data, using=using, item=item, procedure=procedure, since=first, until=last
        )
    ]
    if as_json:
        print_json({"runs": found})
    elif found:
        rows = [
            (
                *(run["run"], run["started"][:16].replace("T", " "), run["status"]),
                "SIMULATED" if run["simulated"] else "",
                item_text(run),
                ", ".join(
                    record.number + (" (replaced)" if record.replaced_by else "")
                    for record in issued.get(run["run"], [])
                ),
                f"through {run['through']}" if "through" in run else "",
            )
            for run in found
        ]
        headings = ("run", "started (UTC)", "status", "", "item", "certificate" if issued else "")
        print(table_lines((*headings, ""), rows))
    if not found:
        filtered = any((using, item, procedure, since, until))
        say(f"There are no {'such ' if filtered else ''}runs in {data}.")
    for run in found:
        if "problem" in run:
            say(f"warning: {run['problem']}")


def register(app: typer.Typer) -> None:
    app.command()(runs)
