"""`calbench verify`"""

from typing import Annotated

import typer

from daq.cli import options as o


def verify(
    run: o.RunName,
    digest: Annotated[
        str, typer.Option(metavar="HEX", help="The digest on a certificate, to compare.")
    ] = "",
    data: o.Data = o.DEFAULT_DATA,
    as_json: o.AsJson = False,
) -> None:
    """Trace a run's results back to the raw replies.

    It checks the journal, converts each reply again and recomputes the results.
    """
    from daq.cli.output import harmless, print_json, say
    from daq.journal.folder import find_run
    from daq.report import verification

    found = verification.verify(find_run(data, run), data, digest)
    lines = [f"{found.run}: {'verified' if found.passed else 'FAILED'}"]
    lines += [problem.message for problem in found.problems]
    if more := found.problem_count - len(found.problems):
        lines.append(f"and {more} more")
    if found.passed:
        lines += [
            f"{found.entries} entries match their hashes",
            f"{found.decoded} of {found.readings} readings were converted again, and agree",
            f"{found.results} results were computed again, and agree",
            *(f"certificate {number} cites this journal" for number in found.certificates),
            f"digest {found.digest}",
        ]
    if as_json:
        print_json(found.to_json())
    else:
        print(harmless("\n  ".join(lines)), flush=True)
    for note in found.notes:
        say(f"note: {note}")
    if not found.passed:
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(verify)
