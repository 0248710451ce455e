"""`calbench convert`"""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli import options as o


def convert(
    thermometer: Annotated[
        str, typer.Argument(metavar="THERMOMETER", help="Its file, or its name in the bench file.")
    ],
    ohms: Annotated[list[str], typer.Argument(metavar="OHMS", help="One or more resistances.")],
    bench: o.BenchFile = None,
    as_json: o.AsJson = False,
) -> None:
    """Convert resistances to temperatures.

    The thermometer follows ITS-90 or Callendar–Van Dusen.
    """
    from daq.bench.conversion import find_thermometer, temperatures
    from daq.cli.output import print_json, say_warnings, table_lines

    document = temperatures(
        find_thermometer(thermometer, bench or Path("bench.toml")), ohms
    ).to_json()
    if as_json:
        print_json(document)
    else:
        rows = [
            (
                *(f"{result['resistance']:.10g}", f"{result['value']:.6f}"),
                f"{result['value'] - 273.15:.6f}",
                f"{result['u'] * 1e3:.2g}" if result["u"] else "not stated",
                "extrapolated" if result["extrapolated"] else "",
            )
            for result in document["results"]
        ]
        print(table_lines(("R (ohm)", "T (K)", "t (°C)", "u (mK)", ""), rows, "rrrr"))
    say_warnings(document)


def register(app: typer.Typer) -> None:
    app.command()(convert)
