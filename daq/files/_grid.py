"""A file's cells before any is understood, the options for reading them, and the limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from daq.errors import InputError
from daq.files.text import MEGABYTE

MAX_BYTES = 200 * MEGABYTE
MAX_UNPACKED_BYTES = 100 * MEGABYTE
MAX_ROWS = 3_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000

Row = Sequence[str]


@dataclass(frozen=True)
class TableOptions:
    """What settles a file that could be read in two ways. None leaves it to the reader."""

    encoding: str | None = None
    delimiter: str | None = None  # comma, semicolon, tab, bar or space
    decimal: str | None = None  # point or comma
    dates: str | None = None  # dmy, mdy or ymd
    sheet: str | None = None  # a name, or a number from 1
    header: int | None = None  # the line of the headings; 0 if there are none


class Grid(NamedTuple):
    source: str
    rows: list[Row]
    lines: list[int]  # the file's own line, or the sheet's row, on which each starts
    delimiter: str | None  # None for a workbook
    ends_abruptly: bool = False  # with no line end
    guessed_encoding: str = ""


class StoredNumber(str):
    """A workbook's cell that holds a number. Its point is a decimal point, whatever the locale."""

    __slots__ = ()


def check_size(source: str, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"{source}: more than the limit of {limit:,} {what}")
