"""A heading as a name and a unit."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from daq.files.units import is_usual

_LONGEST = 200
_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_BRACKETED = re.compile(r"(.*?) ?(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")
_UNBRACKETED = re.compile(r"(.+?)(?: ?/ ?| in |, | (?=[°℃%]))(.+)")
_FUNCTION = re.compile(r"[uUs]\(\w+\)")  # u(T) is a name, and not in tesla


class Heading(NamedTuple):
    name: str
    unit: str
    written: str


def folded(name: str) -> str:
    """The same for names that differ only in case, width, spaces or underscores."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name[:_LONGEST]).casefold()).strip()


def bare_unit(cell: str) -> str | None:
    """The unit in a cell of a row of units."""
    text = cell.translate(_BRACKETS).strip()
    if len(text) > 1 and text[0] + text[-1] in ("()", "[]"):
        return text[1:-1].strip()
    if set(text) == {"-"}:
        return "-"
    return text if is_usual(text) and not text[0].isdigit() else None


def split_heading(cell: str) -> Heading:
    written = " ".join(cell[:_LONGEST].split())
    text = written.translate(_BRACKETS)
    if (found := _BRACKETED.fullmatch(text)) and not _FUNCTION.fullmatch(text):
        return Heading(found[1] or written, (found[2] or found[3] or "").strip(), written)
    if (found := _UNBRACKETED.fullmatch(text)) and is_usual(found[2]):
        return Heading(found[1], found[2], written)
    return Heading(written, "", written)


def name_columns(headings: Sequence[str], units: Sequence[str]) -> list[Heading]:
    """Every column gets a name of its own."""
    columns = []
    for number, (cell, unit_cell) in enumerate(zip(headings, units, strict=True), start=1):
        name, unit, written = split_heading(cell)
        if (below := bare_unit(unit_cell)) and below != "-":
            name, unit = written if unit != below else name, below
        columns.append(Heading(name or f"column {number}", "" if unit == "-" else unit, written))
    names = Counter(column.name for column in columns)
    columns = [c._replace(name=c.written) if names[c.name] > 1 else c for c in columns]
    names = Counter(column.name for column in columns)
    return [
        column._replace(name=f"{column.name} #{number}") if names[column.name] > 1 else column
        for number, column in enumerate(columns, start=1)
    ]
