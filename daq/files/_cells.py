"""What a cell holds: a number, a date, a mark for a missing or overloaded reading, or text."""

import re
import unicodedata
from functools import lru_cache

from daq.files.units import is_usual

_LONGEST_VALUE = 100
_GROUPED = r"\d{1,3}(?:[.,' ]\d{3})+(?:[.,]\d*)?"
NUMBER = re.compile(rf"[-+]?(?:(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][-+]?\d+)?|{_GROUPED})", re.ASCII)
_WITH_UNIT = re.compile(rf"({NUMBER.pattern})(?: +|(?=[%°]))([^\d\s.,(].*)", re.ASCII)
_CLOCK = r"(?:(?:오[전후]|[AP]M) *)?\d{1,2}:\d\d(?::\d\d(?:[.,:]\d+)?)?(?: *[AP]\.?M\.?)?"
_ZONE = r"(?: *(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?))?"
_DAY = (
    r"\d{4}(?:[-/]|[.년] ?)\d{1,2}(?:[-/]|[.월] ?)\d{1,2}[.일]?"
    r"|\d{1,2}(?P<mark>[-/.])\d{1,2}(?P=mark)(?:\d{4}|\d\d)"
    r"|\d{1,2}\.?[- /]?[^\W\d]{3,9}\.?[- /,]*(?:\d{4}|\d\d)"
    r"|[^\W\d]{3,9}\.? \d{1,2},? \d{4}"
)
MOMENT = re.compile(
    rf"(?:(?P<day>{_DAY})(?:[T_]|,? +|$))?(?:(?P<clock>{_CLOCK})(?P<zone>{_ZONE}))?(?<=.)",
    re.IGNORECASE,
)
MISSING = re.compile(
    r"|[-–—.?*#]+|[-+]?nan|n/?a|n\.[ad]\.|null|none|missing|err(or)?|#(n/?a|nv|[^\W\d][\w/]*[!?])",
    re.IGNORECASE,
)
OVERLOAD = re.compile(
    r"[-+]?(ovld|ovl|o\.?l\.?|open|(over|under) ?(load|flow|range)?|inf(inity)?|∞)", re.IGNORECASE
)
_MINUS_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})


def plain(cell: str) -> str:
    """With ASCII digits, signs and spaces."""
    if cell.isascii() or len(cell) > _LONGEST_VALUE or re.search("[⁰¹²³⁴-⁹]", cell):
        return cell.strip()  # 10³ is not 103
    return unicodedata.normalize("NFKC", cell).translate(_MINUS_SIGNS).strip()


def is_number(cell: str) -> bool:
    return len(cell) <= _LONGEST_VALUE and bool(NUMBER.fullmatch(plain(cell)) or split_unit(cell))


def is_moment(cell: str) -> bool:
    return len(cell) <= _LONGEST_VALUE and bool(MOMENT.fullmatch(cell.strip()))


def is_value(cell: str) -> bool:
    return bool(cell) and (is_number(cell) or is_moment(cell))


def is_gap(cell: str) -> bool:
    """Whether it stands where a reading would be."""
    return bool(MISSING.fullmatch(cell.strip()) or OVERLOAD.fullmatch(cell.strip()))


def is_text(cell: str) -> bool:
    return not (is_gap(cell) or is_value(cell))


def split_unit(cell: str) -> tuple[str, str] | None:
    """'20.1 °C' as ('20.1', '°C')."""
    found = _WITH_UNIT.fullmatch(plain(cell)) if len(cell) <= _LONGEST_VALUE else None
    return (found[1], found[2]) if found and _is_unit(found[2]) else None


_is_unit = lru_cache(256)(is_usual)
