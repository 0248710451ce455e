"""Numbers in cells: which mark is the decimal one, and whether the other groups thousands."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from daq.files._cells import MISSING, NUMBER, OVERLOAD, plain, split_unit
from daq.files._grid import StoredNumber

#: Instruments send ±9.9E37 for an overload and 9.91E37 for no result, some in single precision.
_OVERLOAD_CODES = (9.89e37, 1.001e38)
_OTHER = {".": ",", ",": "."}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class BadCell(Exception):
    def __init__(self, index: int, cause: str) -> None:
        self.index, self.cause = index, cause


class Marks(NamedTuple):
    """What some cells show of the way that their numbers are written."""

    decimal: frozenset[str]  # marks that can only be decimal
    doubtful: frozenset[str]  # marks seen as in 1,234
    grouping: frozenset[str]  # marks that can only group thousands

    def has(self, mark: str) -> bool:
        return mark in self.decimal or mark in self.doubtful


def marks_in(cells: Iterable[str]) -> Marks:
    decimal, doubtful, grouping = set[str](), set[str](), set[str]()
    for cell in cells:
        if isinstance(cell, StoredNumber) or not NUMBER.fullmatch(text := plain(cell)):
            continue
        marks = re.findall("[.,]", text)
        if _EITHER_WAY.fullmatch(text):
            doubtful.add(marks[0])
        elif len(marks) == 1:
            decimal.add(marks[0])
        elif marks:
            grouping.add(marks[0])
            decimal.add(_OTHER[marks[0]])
    return Marks(frozenset(decimal), frozenset(doubtful), frozenset(grouping))


class Style(NamedTuple):
    decimal: str  # empty if it cannot be told
    grouped: bool = False


def style_of(sample: Sequence[str], table: Marks, delimiter: str | None) -> Style:
    """Of one column. Thousands are believed only where some cell of the table proves them."""
    own = marks_in(sample)
    if own.decimal:
        mark = "." if "." in own.decimal else ","
        return Style(mark, _OTHER[mark] in table.grouping)
    if len(table.decimal) == 1 and table.grouping:
        return Style(min(table.decimal), grouped=True)
    if len(own.doubtful) != 1:
        return Style("" if own.doubtful else "." if not table.has(",") else ",")
    [mark] = own.doubtful
    # 998 beside 1.002 is likelier a thousand than a one.
    has_hundreds = any(re.fullmatch(r"[-+]?[1-9]\d\d", cell) for cell in sample)
    has_units = any(re.fullmatch(r"[-+]?\d[.,]\d{3}", cell) for cell in sample)
    if has_hundreds and has_units and (mark, delimiter) != (".", ","):
        return Style("")
    if mark == ".":
        return Style("" if "," in table.decimal else ".")
    return Style("," if ("," in table.decimal or delimiter == ";") and not table.has(".") else "")


def parse_numbers(cells: Sequence[str], style: Style) -> list[float]:
    """NaN for a missing reading, and infinity for an overload. Anything else is a `BadCell`."""
    joined = "\n".join(cells)
    is_simple = style.decimal and _OTHER[style.decimal] not in joined and "_" not in joined
    values = []
    for index, cell in enumerate(cells):
        try:
            value = float(cell.replace(",", ".")) if is_simple else _parse(cell, style, index)
        except ValueError:
            value = _parse(cell, style, index)
        values.append(math.inf if is_overload(value) else value)
    return values


def is_overload(value: float) -> bool:
    return _OVERLOAD_CODES[0] <= abs(value) <= _OVERLOAD_CODES[1]


def _parse(cell: str, style: Style, index: int) -> float:
    if isinstance(cell, StoredNumber) and " " not in cell:  # a space comes before a unit
        return float(cell)
    text = plain(cell)
    if not NUMBER.fullmatch(text):
        if MISSING.fullmatch(text):
            return math.nan
        if OVERLOAD.fullmatch(text):
            return math.inf
        raise BadCell(index, f"{cell!r:.60} is not a number{_hint(text)}")
    whole, _, fraction = text.partition(style.decimal or "e")
    other = _OTHER.get(style.decimal, ".,")
    if style.grouped and re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{other}\d{{3}})+", whole):
        text = text.replace(other, "", whole.count(other))
    if any(mark in text for mark in other) or (style.decimal and style.decimal in fraction):
        raise BadCell(index, _doubt(text, style))
    return float(re.sub("[ ']", "", text).replace(",", "."))


def _hint(text: str) -> str:
    if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", text):
        return "; write a negative one with a minus in front"
    return " in the unit of all the others: give the column one unit" if split_unit(text) else ""


def _doubt(text: str, style: Style) -> str:
    if _EITHER_WAY.fullmatch(text):
        return (
            f"{text!r} may be {text.replace(',', '.')} or {re.sub('[.,]', '', text)}: "
            "say which mark is the decimal one, with --decimal point or --decimal comma"
        )
    name = "comma" if style.decimal == "," else "point"
    return f"{text!r} does not fit a decimal {name}: correct it, or give another --decimal"
