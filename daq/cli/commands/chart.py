"""`calbench chart`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from daq.cli import options as o


def _print_series(chart: dict[str, Any], series: dict[str, Any]) -> None:
    from daq.cli.output import harmless, table_lines
    from daq.results import labels_text
    from daq.run.printing import Shown, in_shown_unit
    from daq.uncertainty import rounded

    manner = Shown(chart["title"], chart["shown_unit"], chart["absolute"])

    def pair(value: float, expanded: float) -> tuple[str, str]:
        result = {"value": value, "expanded": expanded, "unit": chart["unit"]}
        return rounded(*(in_shown_unit(result, manner, key) for key in ("value", "expanded")))

    points = series["points"]
    finest = min(point["expanded"] for point in points)
    limits = "too few runs for limits"
    if series["lower"] is not None:
        limits = "limits " + " to ".join(pair(series[key], finest)[0] for key in ("lower", "upper"))
    title = ", ".join(filter(None, (manner.title, labels_text(series["labels"]))))
    print(harmless(f"\n{title}: centre {pair(series['centre'], finest)[0]}, {limits}"))
    rows = [
        (
            each["run"],
            *pair(each["value"], each["expanded"]),
            manner.unit,
            ", ".join(each["signals"]),
        )
        for each in points
    ]
    print(table_lines(("run", "value", "U", "unit", "signal"), rows, "lrr"))


def chart(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="A result's name, such as zero.")],
    item: Annotated[
        str, typer.Option(metavar="TEXT", help="The item's serial number, or part of its name.")
    ] = "",
    procedure: Annotated[str, typer.Option(metavar="NAME", help="Only this procedure.")] = "",
    only: Annotated[
        list[str] | None, typer.Option(metavar="LABEL=VALUE", help="Such as point=3.")
    ] = None,
    baseline: Annotated[
        int | None, typer.Option(metavar="N", help="Take the limits from the first N runs.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .png or .pdf to draw.")
    ] = None,
    sim: Annotated[bool, typer.Option("--sim", help="Chart the simulated runs instead.")] = False,
    data: o.Data = o.DEFAULT_DATA,
    as_json: o.AsJson = False,
) -> None:
    """Draw a control chart of one result over the runs."""
    from daq.cli.output import harmless, print_json, say
    from daq.errors import InputError
    from daq.report.chart import control_chart
    from daq.report.policy import parse_labels

    if out and out.suffix.lower() not in (".png", ".pdf"):
        raise InputError(f"--out {out}: name a .png or a .pdf file")
    labels = parse_labels("--only", only or ())
    found = control_chart(
        data,
        result,
        item=item,
        procedure=procedure,
        labels=labels,
        simulated=sim,
        baseline=baseline,
    )
    if as_json:
        print_json(found)
    else:
        print(harmless(", ".join(filter(None, (found["item"], "SIMULATED" * sim)))))
        for series in found["series"]:
            _print_series(found, series)
            if series["left_out"]:
                print(f"Left out, as taken at another point: {', '.join(series['left_out'])}")
    if out:
        from daq.report.chart_page import chart_picture

        out.write_bytes(chart_picture(found, "png" if out.suffix.lower() == ".png" else "pdf"))
        say(f"Wrote {out}")


def register(app: typer.Typer) -> None:
    app.command()(chart)
