"""A control chart as a picture."""
# mypy: disable-error-code="no-untyped-call"

from collections.abc import Iterator
from datetime import datetime
from typing import Literal

from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

from daq.files.units import convert
from daq.report import plots
from daq.report.certificate import SIMULATED
from daq.report.notation import axis_label
from daq.report.typesetting import Document, figure, heading, paragraph, render
from daq.results import Json, labels_text

_DAY = 1.0  # in matplotlib's dates


def _panel(chart: Json, series: Json) -> str:
    def shown(value: float, *, spread: bool = False) -> float:
        difference = spread or not chart["absolute"]
        return convert(value, chart["unit"], chart["shown_unit"], difference=difference)

    points = series["points"]
    times = [date2num(datetime.fromisoformat(point["time"])) for point in points]
    values = [shown(point["value"]) for point in points]
    spreads = [shown(point["expanded"], spread=True) for point in points]
    with plots.drawing(2.3) as canvas:
        axes = canvas.subplots()
        axes.errorbar(
            times, values, spreads, fmt="o-", color=plots.INK, ecolor=plots.GREY, capsize=2
        )
        axes.axhline(shown(series["centre"]), color=plots.GREY)
        for limit in (series["lower"], series["upper"]):
            if limit is not None:
                axes.axhline(shown(limit), color=plots.ALARM, linestyle="--")
        for time, value, point in zip(times, values, points, strict=True):
            if point["signals"]:
                axes.plot(time, value, "o", color=plots.ALARM, markersize=8, fillstyle="none")
        if len(points) == 1:
            axes.set_xlim(times[0] - _DAY, times[0] + _DAY)
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        axes.set(
            xlabel="Start of the run (UTC)", ylabel=axis_label(chart["title"], chart["shown_unit"])
        )
        return plots.as_svg(canvas)


def _blocks(chart: Json) -> Iterator[Json]:
    yield heading(": ".join(filter(None, ("Control chart", chart["item"]))))
    yield paragraph(
        "Bars are expanded uncertainties. The solid line is the centre, the dashed ones are the "
        "control limits, and a ring marks a signal.",
        small=True,
    )
    for series in chart["series"]:
        yield figure(_panel(chart, series), labels_text(series["labels"]) or chart["title"])


def chart_picture(chart: Json, form: Literal["pdf", "png"]) -> bytes:
    marks = [SIMULATED] * chart["simulated"]
    page = Document("Control chart", chart["result"], list(_blocks(chart)), marks=marks, loose=True)
    return render(page, form)
