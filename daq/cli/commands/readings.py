"""`calbench readings`"""

from typing import Annotated, Any

import typer

from daq.cli import options as o
from daq.cli import table_options as t


def readings(
    file: t.TableFile,
    column: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this column; repeatable.")
    ] = None,
    skip_overloads: Annotated[
        bool, typer.Option("--skip-overloads", help="Give a mean even of a column with overloads.")
    ] = False,
    allan: Annotated[bool, typer.Option("--allan", help="Print the Allan deviations.")] = False,
    as_json: o.AsJson = False,
    encoding: t.Encoding = None,
    delimiter: t.Delimiter = None,
    decimal: t.Decimal = None,
    dates: t.Dates = None,
    sheet: t.Sheet = None,
    header: t.Header = None,
) -> None:
    """Give each column's mean and type A uncertainty."""
    from daq.cli.output import print_json, say, say_warnings
    from daq.evaluate.readings import evaluate_readings

    table = t.read(file, encoding, delimiter, decimal, dates, sheet, header)
    document = evaluate_readings(table, column or (), skip_overloads=skip_overloads).to_json()
    if as_json:
        print_json(document)
    else:
        _print_means(document["results"])
        for result in document["results"] if allan else ():
            _print_allan(result)
        if document["skipped"]:
            say(f"Not taken as readings: {', '.join(document['skipped'])}. --column takes any.")
    say_warnings(document)


def _title(result: dict[str, Any]) -> str:
    return ", ".join([result["name"], *map(str, result["labels"].values())])


def _print_means(results: list[dict[str, Any]]) -> None:
    from daq.cli.output import figures_of, table_lines
    from daq.uncertainty import rounded

    rows = []
    for result in results:
        series = result["statistics"]
        rows.append(
            (
                _title(result),
                *figures_of(result),
                series["n"],
                rounded(0.0, series["s"], digits=3)[1],
                f"{series['lag1']:+.2f}",
                f"{series['n_effective']:.0f}",
            )
        )
    headings = ("", "mean", "U", "unit", "k", "u", "dof", "n", "s", "lag-1", "effective n")
    print(table_lines(headings, rows, "lrrlrrrrrrr"), flush=True)


def _print_allan(result: dict[str, Any]) -> None:
    from daq.cli.output import harmless, table_lines

    series = result["statistics"]
    print(harmless(f"\nAllan deviation of {_title(result)}"))
    rows = [(f"{point['tau']:.6g}", f"{point['deviation']:.3g}") for point in series["allan"]]
    headings = (f"τ ({series['time_unit']})", result["unit"] or "deviation")
    print(table_lines(headings, rows, "rr") if rows else "It needs four evenly spaced readings.")


def register(app: typer.Typer) -> None:
    app.command()(readings)
