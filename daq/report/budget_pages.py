"""The annex of uncertainty budgets."""

from collections.abc import Iterator, Sequence

from daq.report.notation import capitalised, significant, symbol, to_its_uncertainty
from daq.report.stating import Line, by_kind
from daq.report.typesetting import Text, heading, paragraph, table, with_symbols
from daq.results import Json, labels_text
from daq.run.printing import in_shown_unit

#: Of a kind with more results, one budget is given in full, and the rest side by side.
_MOST_IN_FULL = 2
_SIDE_BY_SIDE = 8
_SIZE = 8.5


def _dof(dof: float | None) -> str:
    return "∞" if dof is None or dof > 1e5 else f"{dof:.0f}" if dof >= 10 else f"{dof:.2g}"


def _in_unit(line: Line, spread: float, digits: int = 2) -> str:
    return significant(in_shown_unit(line.result | {"u": spread}, line.manner, "u"), digits)


def _totals(line: Line) -> Iterator[Text]:
    result, unit = line.result, symbol(line.manner.unit)
    u, expanded = (f"{_in_unit(line, result[key], 3)} {unit}".strip() for key in ("u", "expanded"))
    yield [
        "Combined: ",
        {"italic": "u"},
        f" = {u}, with {_dof(result['dof'])} degrees of freedom; ",
    ]
    yield [{"italic": "k"}, f" = {line.k}; ", {"italic": "U"}, f" = {expanded}"]
    yield ", which is raised to the CMC." if line.raised else "."


def _full_budget(line: Line, caption: str) -> Iterator[Json]:
    rows = [
        (
            each["name"],
            to_its_uncertainty(each["value"], each["u"]),
            significant(each["u"], 2),
            symbol(each["unit"]),
            each["distribution"],
            _dof(each["dof"]),
            significant(each["sensitivity"]),
            _in_unit(line, each["contribution"]),
            f"{each['share'] * 100:.1f}",
            {"bar": min(max(each["share"], 0), 1)},
        )
        for each in line.result["budget"]
    ]
    unit = symbol(line.manner.unit)
    head = [
        *("Input", "Value", {"italic": "u"}, "Unit", "Distribution", {"italic": "ν"}),
        *({"italic": "c"}, [{"italic": "|c| u"}, f" / {unit}" if unit else ""]),
        {"span": 2, "text": "Share / %"},
    ]
    own_unit = symbol(line.result["unit"]) or "1"
    sensitivity = [" ", {"italic": "c"}, f" is in {own_unit} per unit of the input."]
    yield table([head], rows, "wrrllrrrrl", [caption, *sensitivity], size=_SIZE)
    yield paragraph(list(_totals(line)), small=True)


def _contributions(line: Line) -> dict[str, float]:
    squares: dict[str, float] = {}
    for each in line.result["budget"]:
        squares[each["name"]] = squares.get(each["name"], 0.0) + each["contribution"] ** 2
    return {name: square**0.5 for name, square in squares.items()}


def _side_by_side(lines: Sequence[Line]) -> Json:
    parts = [_contributions(line) for line in lines]
    rows: list[list[Text]] = [
        [name]
        + [
            _in_unit(line, part[name]) if name in part else "–"
            for line, part in zip(lines, parts, strict=True)
        ]
        for name in dict.fromkeys(name for part in parts for name in part)
    ]
    combined = [{"bold": _in_unit(line, line.result["u"])} for line in lines]
    rows.append([{"bold": with_symbols("Combined u")}, *combined])
    rows.append(["Degrees of freedom", *(_dof(line.result["dof"]) for line in lines)])
    head = [capitalised(", ".join(lines[0].result["labels"]))]
    head += [", ".join(map(str, line.result["labels"].values())) for line in lines]
    unit = symbol(lines[0].manner.unit)
    caption = ["Contributions ", {"italic": "|c| u"}, f", in {unit}." if unit else "."]
    return table([head], rows, "l" + "r" * len(lines), caption, size=_SIZE)


def _named(line: Line) -> str:
    return f"{capitalised(labels_text(line.result['labels']))}." if line.result["labels"] else ""


def budget_blocks(lines: Sequence[Line]) -> Iterator[Json]:
    yield paragraph(
        [
            *("For each input, ", {"italic": "u"}, " is its standard uncertainty, "),
            *({"italic": "ν"}, " its degrees of freedom and ", {"italic": "c"}),
            " its sensitivity coefficient. Shares are of the sum of the squared contributions. "
            "Where inputs are correlated, the combined uncertainty also holds their covariances.",
        ]
    )
    for kind in by_kind([line for line in lines if line.result["budget"]]).values():
        yield heading(capitalised(kind[0].manner.title), 2)
        largest = max(kind, key=lambda line: line.result["u"])
        if len(kind) <= _MOST_IN_FULL:
            for line in kind:
                yield from _full_budget(line, _named(line))
        elif all(_contributions(line) == _contributions(largest) for line in kind):
            caption = f"{_named(largest)} The others have the same contributions."
            yield from _full_budget(largest, caption)
        else:
            yield from _full_budget(largest, f"{_named(largest)} It has the largest uncertainty.")
            tables = -(-len(kind) // _SIDE_BY_SIDE)
            columns = -(-len(kind) // tables)
            for start in range(0, len(kind), columns):
                yield _side_by_side(kind[start : start + columns])
