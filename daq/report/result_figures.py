"""A certificate's plots of results. Their labels and `Shown.against` decide the form."""

from collections.abc import Iterator, Sequence

from daq.report import plots
from daq.report.certificate import Certificate
from daq.report.notation import axis_label, capitalised, typeset
from daq.report.stating import Line, by_kind
from daq.report.typesetting import figure
from daq.results import Json
from daq.run.printing import in_shown_unit, manner_of

_FEWEST_POINTS = 3
#: Where values spread over more than this many U, a plot would show no bar.
_WIDEST_PLOT = 50
#: Limits that are so many times further out than any bar would flatten the plot.
_FARTHEST_LIMITS = 6


def _point(x: float, line: Line, *, relative: bool = False) -> plots.Point:
    scale = (line.percent or 1.0) if relative else 1.0
    lower, upper = (limit and limit * scale for limit in map(line.limit, ("lower", "upper")))
    return plots.Point(
        x, float(line.value) * scale, float(line.expanded) * abs(scale), lower, upper
    )


def _bars(
    series: dict[str, list[plots.Point]],
    title: str,
    x_label: str,
    y_label: str,
    names: Sequence[str] = (),
) -> Json:
    caption = f"{title}. The bars show the expanded uncertainty."
    points = [point for each in series.values() for point in each]
    reach = max(abs(point.value) + point.expanded for point in points)
    limits = [abs(limit) for point in points for limit in point[3:] if limit is not None]
    if limits and min(limits) > _FARTHEST_LIMITS * reach:
        series = {name: [plots.Point(*p[:3]) for p in each] for name, each in series.items()}
        caption += " The tolerance limits are off the scale."
    return figure(plots.error_bars(series, x_label, y_label, names), caption)


def _against(lines: Sequence[Line], certificate: Certificate) -> Json:
    assert lines[0].reference
    manner, along = lines[0].manner, manner_of(lines[0].reference, certificate.subject.shown)
    relative = all(line.percent for line in lines)
    series: dict[str, list[plots.Point]] = {}
    for line in lines:
        assert line.reference
        point = _point(in_shown_unit(line.reference, along), line, relative=relative)
        curve = ", ".join(filter(None, (line.curve, line.direction)))
        series.setdefault(curve, []).append(point)
    y_label = axis_label(manner.title, "%" if relative else manner.unit)
    return _bars(series, manner.title, axis_label(along.title, along.unit), y_label)


def _in_turn(lines: Sequence[Line]) -> Json:
    manner, x_label = lines[0].manner, capitalised(", ".join(lines[0].result["labels"]))
    names = [", ".join(map(str, line.result["labels"].values())) for line in lines]
    series = {"": [_point(index, line) for index, line in enumerate(lines)]}
    return _bars(series, manner.title, x_label, axis_label(manner.title, manner.unit), names)


def _map(lines: Sequence[Line]) -> Json:
    wells = {
        str(line.result["labels"]["well"]): (float(line.value), typeset(line.value))
        for line in lines
    }
    title = axis_label(lines[0].manner.title, lines[0].manner.unit)
    return figure(plots.well_map(wells), f"{title}. The wells' places are schematic.")


def result_figures(certificate: Certificate) -> Iterator[Json]:
    references = {line.manner.against for line in certificate.lines}
    for name, lines in by_kind(certificate.lines).items():
        values = [line.value for line in lines]
        spread = (max(values) - min(values)) / (max(line.expanded for line in lines) or 1)
        if len(lines) < _FEWEST_POINTS or name in references:
            continue
        if all(line.reference for line in lines):
            if spread <= _WIDEST_PLOT or name == "error":
                yield _against(lines, certificate)
        elif all(line.result["labels"].keys() == {"well"} for line in lines):
            yield _map(lines)
        elif spread <= _WIDEST_PLOT:
            yield _in_turn(lines)
