"""A certificate's tables and plots of results. Their names, labels and units decide the form."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from daq.report import plots
from daq.report.certificate import Certificate
from daq.report.notation import axis_label, capitalised, symbol, typeset, typeset_pair
from daq.report.stating import Line, by_kind
from daq.report.typesetting import Text, figure, table
from daq.results import Json, labels_text
from daq.run.printing import in_shown_unit, manner_of

_KINDS_IN_A_TABLE = 3
#: Where values spread over more than this many U, a plot would show no bar.
_WIDEST_PLOT = 60
_U, _K = {"italic": "U"}, {"italic": "k"}


def aligned(cells: Sequence[str], signs: Sequence[str] = ()) -> list[Text]:
    """For a column set to the right: each cell gets the room that lines up the decimal points."""
    if any("×" in cell for cell in cells):
        return [cell + sign for cell, sign in zip(cells, signs or [""] * len(cells), strict=True)]
    tails = [cell[cell.index(".") :] if "." in cell else "" for cell in cells]
    longest, signs = max(tails, key=len), signs or [""] * len(cells)
    widest = "".join(dict.fromkeys("".join(signs)))
    return [
        [cell, sign, {"room": longest[len(tail) :] + "".join(s for s in widest if s not in sign)}]
        for cell, tail, sign in zip(cells, tails, signs, strict=True)
    ]


def _tolerance(line: Line) -> str:
    def text(limit: float) -> str:
        """As it was given, or if it was computed, to the value's last place."""
        given, last_place = Decimal(f"{limit:.12g}"), int(line.value.as_tuple().exponent)
        short = len(given.as_tuple().digits) <= 6
        return typeset(given if short else Decimal(f"{limit:.{max(-last_place, 0)}f}"))

    match line.limit("lower"), line.limit("upper"):
        case None, float(upper):
            return f"≤ {text(upper)}"
        case float(lower), None:
            return f"≥ {text(lower)}"
        case float(lower), float(upper):
            both = f"{text(lower)} to {text(upper)}"
            return f"±{text(upper)}" if text(-lower) == text(upper) else both
    return ""


def _verdict(line: Line) -> Text:
    verdict = line.conformity["verdict"] if line.conformity else ""
    return {"alarm": verdict} if "fail" in verdict else verdict


def _columns(
    lines: Sequence[Line | None], certificate: Certificate
) -> list[tuple[Text, str, Text]]:
    """The heading, alignment and cells of each column. None stands for a row with no result."""
    pairs = [typeset_pair(each.value, each.expanded) if each else ("", "") for each in lines]
    signs = [certificate.signs_of(each) if each else "" for each in lines]
    columns: list[tuple[Text, str, Text]] = [
        ("Value", "r", aligned([pair[0] for pair in pairs])),
        (_U, "r", aligned([pair[1] for pair in pairs], signs)),
        (_K, "r", [each.k if each else "" for each in lines]),
    ]
    if any(each and each.conformity for each in lines):
        columns.append(("Tolerance", "r", [_tolerance(each) if each else "" for each in lines]))
        columns.append(("Verdict", "l", [_verdict(each) if each else "" for each in lines]))
    return columns


def _labelled_table(kinds: Sequence[Sequence[Line]], certificate: Certificate) -> Json:
    """Kinds of result that have the same labels stand side by side."""
    keys = list(kinds[0][0].result["labels"])

    def row_of(line: Line) -> tuple[str, ...]:
        return tuple(str(line.result["labels"].get(key, "")) for key in keys)

    rows = list(dict.fromkeys(row_of(line) for lines in kinds for line in lines))
    columns: list[tuple[Text, str, Text]] = [
        (capitalised(key), "l", [row[index] for row in rows]) for index, key in enumerate(keys)
    ]
    titles: list[Text] = [""] * len(keys)
    for lines in kinds:
        found, manner = {row_of(line): line for line in lines}, lines[0].manner
        columns += (own := _columns([found.get(row) for row in rows], certificate))
        titles.append({"span": len(own), "text": {"bold": axis_label(manner.title, manner.unit)}})
    headings, align, cells = zip(*columns, strict=True)
    body = list(zip(*cells, strict=True))
    return table([titles, headings], body, "".join(align), full=len(columns) > 6)


def _single_results_table(lines: Sequence[Line], certificate: Certificate) -> Json:
    columns = _columns(lines, certificate)
    columns.insert(0, ("Quantity", "w", [capitalised(line.manner.title) for line in lines]))
    columns.insert(3, ("Unit", "l", [symbol(line.manner.unit) for line in lines]))
    headings, align, cells = zip(*columns, strict=True)
    return table([headings], list(zip(*cells, strict=True)), "".join(align))


def result_tables(certificate: Certificate) -> Iterator[Json]:
    groups: dict[frozenset[str], list[Line]] = {}
    for line in certificate.lines:
        groups.setdefault(frozenset(line.result["labels"]), []).append(line)
    for keys, lines in groups.items():
        if not keys:
            yield _single_results_table(lines, certificate)
            continue
        kinds = list(by_kind(lines).values())
        # Cut from the end, so that an error stays beside its reference value.
        for stop in reversed(range(len(kinds), 0, -_KINDS_IN_A_TABLE)):
            yield _labelled_table(kinds[max(stop - _KINDS_IN_A_TABLE, 0) : stop], certificate)


def _point(x: float, line: Line) -> plots.Point:
    limits = line.limit("lower"), line.limit("upper")
    return plots.Point(x, float(line.value), float(line.expanded), *limits)


def _plot_against(lines: Sequence[Line], certificate: Certificate) -> str:
    assert lines[0].reference
    along = manner_of(lines[0].reference, certificate.subject.shown)
    series: dict[str, list[plots.Point]] = {}
    for line in lines:
        assert line.reference
        labels = line.result["labels"]
        # A number, such as a point's, is a place along a curve. A name tells the curves apart.
        names = {key: label for key, label in labels.items() if isinstance(label, str)}
        point = _point(in_shown_unit(line.reference, along), line)
        series.setdefault(labels_text(names), []).append(point)
    manner = lines[0].manner
    labels = axis_label(along.title, along.unit), axis_label(manner.title, manner.unit)
    return plots.error_bars(series, *labels)


def _plot_in_turn(lines: Sequence[Line]) -> str:
    manner, keys = lines[0].manner, lines[0].result["labels"]
    names = [", ".join(map(str, line.result["labels"].values())) for line in lines]
    points = [_point(index, line) for index, line in enumerate(lines)]
    x_label = capitalised(", ".join(keys))
    return plots.error_bars({"": points}, x_label, axis_label(manner.title, manner.unit), names)


def result_figures(certificate: Certificate) -> Iterator[Json]:
    for lines in by_kind(certificate.lines).values():
        manner, values = lines[0].manner, [line.value for line in lines]
        if len(lines) < 2:
            continue
        caption = f"{capitalised(manner.title)}. The bars show the expanded uncertainty."
        if all(line.reference for line in lines):
            yield figure(_plot_against(lines, certificate), caption)
        elif all(line.result["labels"].keys() == {"well"} for line in lines):
            wells = {
                str(line.result["labels"]["well"]): (float(line.value), typeset(line.value))
                for line in lines
            }
            caption = f"{axis_label(manner.title, manner.unit)}. The wells' places are schematic."
            yield figure(plots.well_map(wells, "centre"), caption)
        elif max(values) - min(values) <= _WIDEST_PLOT * max(line.expanded for line in lines):
            yield figure(_plot_in_turn(lines), caption)
