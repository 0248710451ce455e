"""`calbench budget`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from daq.cli import options as o


def budget(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A budget file, or the built-in `flatness`.")
    ],
    monte_carlo: Annotated[
        bool, typer.Option("--monte-carlo", help="Also propagate the distributions (JCGM 101).")
    ] = False,
    trials: Annotated[
        int | None, typer.Option(metavar="N", help="Monte Carlo trials. [default: adaptive]")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="The Monte Carlo seed. [default: 1]")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Also write the budget as .md, .csv or .xlsx; or as .toml, a copy to edit.",
        ),
    ] = None,
    as_json: o.AsJson = False,
) -> None:
    """Evaluate an uncertainty budget by the GUM.

    Try `calbench budget flatness`.
    """
    import shutil
    import sys

    from daq.cli.output import print_json, say, say_warnings
    from daq.errors import InputError
    from daq.evaluate.budget import Trials, budget_path, read_budget
    from daq.evaluate.budget_export import WRITERS

    if not monte_carlo and (trials is not None or seed is not None):
        raise InputError("--trials and --seed go with --monte-carlo")
    suffix = out.suffix.lower() if out else ""
    if out and suffix not in (*WRITERS, ".toml"):
        raise InputError(f"--out {out}: the name must end in {', '.join(WRITERS)} or .toml")
    evaluated = read_budget(file)
    if out and out.exists():
        sources = (budget_path(file), *evaluated.files_of_readings)
        if suffix == ".toml" or any(out.samefile(source) for source in sources):
            raise InputError(f"--out {out}: that would overwrite a budget or its readings")
    document = evaluated.to_json(Trials(trials, seed) if monte_carlo else None)
    if out and suffix in WRITERS:
        WRITERS[suffix](out, document)
    elif out:
        try:
            shutil.copyfile(budget_path(file), out)
        except OSError as error:
            raise InputError(f"{out}: cannot be written: {error.strerror}") from None
    if as_json:
        print_json(document)
    else:
        _print(document)
    sys.stdout.flush()
    say_warnings(document)
    if out:
        say(f"Wrote {out}")


def _print(document: dict[str, Any]) -> None:
    from daq.cli.output import harmless, table_lines
    from daq.evaluate.budget_text import Heading, Listing, parts_of

    print(harmless(document["title"] or document["source"]))
    after_heading = False
    for part in parts_of(document):
        if not after_heading:
            print()
        after_heading = isinstance(part, Heading)
        if isinstance(part, Listing):
            print(table_lines(*part))
        else:
            print(harmless(part.text if isinstance(part, Heading) else part))


def register(app: typer.Typer) -> None:
    app.command()(budget)
