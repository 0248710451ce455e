"""`calbench fit`"""

from typing import Annotated, Any

import typer

from daq.cli import options as o
from daq.cli import table_options as t


def fit(
    file: t.TableFile,
    x: Annotated[str, typer.Option("--x", metavar="COLUMN", help="Numbers, or dates.")],
    y: Annotated[str, typer.Option("--y", metavar="COLUMN", help="What is fitted.")],
    degree: Annotated[int, typer.Option(metavar="N", help="Of the polynomial.")] = 1,
    u: Annotated[
        str | None,
        typer.Option("--u", metavar="COLUMN", help="Weight by these standard uncertainties of y."),
    ] = None,
    origin: Annotated[
        str | None, typer.Option(metavar="X", help="Fit powers of x − X, not of x.")
    ] = None,
    at: Annotated[
        list[str] | None, typer.Option(metavar="X", help="Give the curve here; repeatable.")
    ] = None,
    as_json: o.AsJson = False,
    encoding: t.Encoding = None,
    delimiter: t.Delimiter = None,
    decimal: t.Decimal = None,
    dates: t.Dates = None,
    sheet: t.Sheet = None,
    header: t.Header = None,
) -> None:
    """Fit a polynomial, with its uncertainties.

    It is y = c0 + c1·x + …, by least squares.
    """
    from daq.cli.output import print_json, say_warnings
    from daq.evaluate.fit import evaluate_fit

    table = t.read(file, encoding, delimiter, decimal, dates, sheet, header)
    document = evaluate_fit(table, x, y, degree, u=u, origin=origin, at=at or ()).to_json()
    if as_json:
        print_json(document)
    else:
        _print_fit(document, degree)
    say_warnings(document)


def _print_fit(document: dict[str, Any], degree: int) -> None:
    from daq.cli.output import figures_of, harmless, table_lines

    summary, results = document["fit"], document["results"]
    x = f"({summary['x']} − {summary['origin']})" if summary["origin"] else summary["x"]
    terms = ["c0", f"c1·{x}", *(f"c{power}·{x}^{power}" for power in range(2, degree + 1))]
    print(harmless(f"{summary['y']} = {' + '.join(terms[: degree + 1])}\n"))
    rows = [
        (
            f"at {result['labels']['at']}" if result["labels"] else result["name"],
            *figures_of(result),
            # Correlated coefficients must not be rounded before they are used.
            "" if result["labels"] else f"{result['value']:.15g}",
        )
        for result in results
    ]
    print(table_lines(("", "value", "U", "unit", "k", "u", "dof", "unrounded"), rows, "lrrlrrrr"))
    scatter = f"{summary['s']:.3g} {results[0]['unit']}".rstrip()
    print(harmless(f"\n{summary['n']} points; residual s = {scatter} with {summary['dof']} dof"))
    if summary["chi_squared"] is not None:
        print(f"χ² = {summary['chi_squared']:.4g}")
    for each in document["correlations"]:
        print(f"r({', '.join(each['between'])}) = {each['r']:+.6f}", flush=True)


def register(app: typer.Typer) -> None:
    app.command()(fit)
