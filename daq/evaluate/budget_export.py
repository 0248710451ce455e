"""An evaluated budget as Markdown, CSV or xlsx. Only Markdown is rounded."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from daq.evaluate.budget_text import Heading, Listing, parts_of
from daq.files.sheets import csv_file, write_csv, write_xlsx
from daq.results import Json

_MARKUP = re.compile(r"[\\`*\[\]<>|&#~$]|(?<!\w)_|_(?!\w)")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_LINE_KEYS = (
    *("name", "group", "value", "unit", "u", "dof", "distribution"),
    *("sensitivity", "contribution", "share", "description"),
)
_RESULT_KEYS = ("name", "value", "unit", "u", "dof", "k", "coverage", "expanded", "model")
_CONFORMITY_KEYS = ("lower", "upper", "rule", "guard_band", "verdict", "probability")
_MONTE_CARLO_KEYS = (
    *("trials", "seed", "mean", "u", "symmetric_low", "symmetric_high"),
    *("shortest_low", "shortest_high", "validates"),
)


def write_markdown(path: Path, document: Json) -> None:
    with csv_file(path) as stream:  # any UTF-8 text
        stream.write("\n\n".join(_markdown(document)) + "\n")


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", _CONTROL.sub(" ", text))


def _markdown(document: Json) -> Iterator[str]:
    yield f"# {_escaped(document['title'] or document['source'])}"
    for part in parts_of(document):
        match part:
            case Heading(text):
                yield f"## {_escaped(text)}"
            case Listing(headings, rows, sides):
                lines = [[_escaped(cell) for cell in row] for row in (headings, *rows)]
                lines.insert(1, ["---:" if side == "r" else "---" for side in sides])
                yield "\n".join(
                    f"| {' | '.join(line)} |".replace("|   ", "| &emsp;") for line in lines
                )
            case str():
                yield "\n".join(f"- {_escaped(line)}" for line in part.splitlines())
    if document["warnings"]:
        yield "## Warnings"
        yield "\n".join(f"- {_escaped(each['message'])}" for each in document["warnings"])


def _records(document: Json) -> Iterator[Json]:
    """Every figure as a flat record, whose `row` says what it is."""
    for result in document["results"]:
        output = {"output": result["name"]}
        run = result.get("monte_carlo", {})
        for kind in ("symmetric", "shortest") if run else ():
            run = run | {f"{kind}_low": run[kind][0], f"{kind}_high": run[kind][1]}
        simulated = {f"mc_{key}": figure for key, figure in run.items()}
        yield {"row": "output", **output, **result, **result.get("conformity", {}), **simulated}
        yield from ({"row": "input", **output, **line} for line in result["budget"])
        yield from ({"row": "subtotal", **output, **group} for group in result.get("groups", ()))
    for each in (*document["input_correlations"], *document["correlations"]):
        first, second = each["between"]
        yield {"row": "correlation", "name": first, "with": second, "r": each["r"]}
    for each in document["warnings"]:
        yield {"row": "warning", "name": each["code"], "description": each["message"]}


def _cells(record: Json, keys: Sequence[str]) -> list[object]:
    return [
        "inf" if key == "dof" and record.get(key, 0) is None else record.get(key) for key in keys
    ]


_OUTPUT_KEYS = (*_RESULT_KEYS, *_CONFORMITY_KEYS, *(f"mc_{key}" for key in _MONTE_CARLO_KEYS))
_SHEETS = {
    "results": (("output",), _OUTPUT_KEYS),
    "budget": (("input", "subtotal"), ("output", "row", *_LINE_KEYS)),
    "correlations": (("correlation",), ("name", "with", "r")),
    "warnings": (("warning",), ("name", "description")),
}


def write_one_table(path: Path, document: Json) -> None:
    keys = list(dict.fromkeys(("row", "output", *_LINE_KEYS, *_OUTPUT_KEYS, "with", "r")))
    with csv_file(path) as stream:
        write_csv(stream, keys, (_cells(record, keys) for record in _records(document)))


def write_workbook(path: Path, document: Json) -> None:
    records = list(_records(document))
    sheets = {
        title: (keys, rows)
        for title, (kinds, keys) in _SHEETS.items()
        if (rows := [_cells(record, keys) for record in records if record["row"] in kinds])
    }
    write_xlsx(path, sheets)


WRITERS = {".md": write_markdown, ".csv": write_one_table, ".xlsx": write_workbook}
