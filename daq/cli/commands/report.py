"""`calbench report`"""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli import options as o


def report(
    run: Annotated[
        str,
        typer.Argument(metavar="RUN", help="A run's name, its file, or `last`; or a budget file."),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. [default: DATA/reports]")
    ] = None,
    issue: Annotated[
        str | None, typer.Option(metavar="NAME", help="Issue it, as authorised by this person.")
    ] = None,
    replaces: Annotated[
        str, typer.Option(metavar="NUMBER", help="With --issue: the certificate to withdraw.")
    ] = "",
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it is replaced.")] = "",
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A particular, such as customer.name."),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="LABEL=VALUE", help="Part of the results, such as one thermometer's."),
    ] = None,
    bench: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take [laboratory] and [certificate] from this file."),
    ] = None,
    data: o.Data = o.DEFAULT_DATA,
    as_json: o.AsJson = False,
) -> None:
    """Write a certificate (PDF and DCC), or a log's report."""
    from daq.bench.file import read_bench
    from daq.cli.output import print_json, say
    from daq.errors import InputError
    from daq.evaluate.budget import BUILT_IN
    from daq.journal.folder import find_run
    from daq.report.documents import Issue, Wishes, write_budget_report, write_report
    from daq.report.policy import parse_labels
    from daq.run.loading import DEFAULT_BENCH

    if issue is None and (replaces or reason):
        raise InputError("--replaces and --reason go with --issue NAME")
    is_budget = run.lower().endswith(".toml") or run in BUILT_IN
    if is_budget and not bench and DEFAULT_BENCH.exists():
        bench = DEFAULT_BENCH
    wishes = Wishes(
        read_bench(bench) if bench else None,
        settings or (),
        parse_labels("--only", only or ()),
        None if issue is None else Issue(issue.strip(), replaces, reason),
    )
    out = out or data / "reports"
    if is_budget:
        made = write_budget_report(run, out, data, wishes)
    else:
        made = write_report(find_run(data, run), out, data, wishes)
    if as_json:
        print_json(made.to_json())
    else:
        print(*filter(None, (made.pdf, made.xml)), sep="\n", flush=True)
    if made.number:
        say(f"{'Issued' if issue else 'These are copies of'} certificate {made.number}.")
    if made.replaced_by:
        say(f"warning: it has been withdrawn, and replaced by {made.replaced_by}.")
    if made.marks:
        say(f"It is marked {' and '.join(made.marks)}.")
    if made.missing:
        say("Still missing:\n  " + "\n  ".join(made.missing))
        say("Give the laboratory's keys with --bench FILE, and the others with --set KEY=VALUE.")


def register(app: typer.Typer) -> None:
    app.command()(report)
