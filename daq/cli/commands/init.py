"""`calbench init`"""

from pathlib import Path
from typing import Annotated

import typer


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path(),
    plans: Annotated[
        list[str] | None,
        typer.Option("--plan", metavar="NAME", help="Only this plan, and what it needs."),
    ] = None,
) -> None:
    """Write a bench file and plans to edit.

    No file is overwritten.
    """
    from daq.cli.output import say
    from daq.run.loading import starter_files

    for name, text in starter_files(plans or ()).items():
        path = folder / name
        if path.exists():
            say(f"Kept {path}, which is there already")
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
        print(path)
    say("Fill in the addresses and standards in bench.toml, then run `calbench check`.")


def register(app: typer.Typer) -> None:
    app.command()(init)
