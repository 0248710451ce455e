"""The `calbench` command: parse, call, show."""

import importlib
import io
import os
import sys
from collections.abc import Sequence

import typer

from daq import __version__
from daq.cli import commands
from daq.errors import CalbenchError


def _version(wanted: bool) -> None:
    if wanted:
        print(f"calbench {__version__}")
        raise typer.Exit


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    @app.callback()
    def calbench(
        version: bool = typer.Option(
            False, "--version", callback=_version, is_eager=True, help="Print the version."
        ),
    ) -> None:
        """Runs a calibration bench, from the instrument's wire to the certificate.

        With no hardware, start with `calbench demo`. `calbench COMMAND --help` has the options.
        """

    for name in commands.IN_ORDER:
        importlib.import_module(f"{commands.__name__}.{name}").register(app)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 done, 1 failed or aborted, 2 bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy code page must not end a run
            stream.reconfigure(errors="backslashreplace")
    try:
        build_app()(args=arguments, prog_name="calbench")
    except SystemExit as stop:
        return int(stop.code or 0)
    except CalbenchError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except BrokenPipeError:  # as in `calbench export last | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}", file=sys.stderr)
        return 1
    return 0
