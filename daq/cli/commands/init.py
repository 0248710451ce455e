"""`calbench init`"""

from pathlib import Path
from typing import Annotated

import typer


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")] = Path(),
    plans: Annotated[
        list[str] | None,
        typer.Option("--plan", metavar="NAME", help="Only this plan and its bench; repeatable."),
    ] = None,
) -> None:
    """Write a bench file and plans to edit.

    No file is overwritten.
    """
    from daq.cli.output import say
    from daq.run.loading import DEFAULT_BENCH, starter_files

    files, had_bench = starter_files(plans or ()), (folder / DEFAULT_BENCH).exists()
    for name, text in files.items():
        path = folder / name
        if path.exists():
            say(f"Kept {path}, which is there already")
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
        print(path)
    if had_bench:
        again = " ".join(["calbench init other", *(f"--plan {name}" for name in plans or ())])
        say(f"For any tables that your bench.toml lacks, run `{again}` and copy them from there.")
    else:
        say("Fill in the addresses and standards in bench.toml, then run `calbench check`.")


def register(app: typer.Typer) -> None:
    app.command()(init)
