"""The options of every command that reads a table. Each settles what a file leaves in doubt."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from daq.files.tables import Table


class _Delimiter(StrEnum):
    COMMA = "comma"
    SEMICOLON = "semicolon"
    TAB = "tab"
    BAR = "bar"
    SPACE = "space"


class _Decimal(StrEnum):
    POINT = "point"
    COMMA = "comma"


class _Dates(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


TableFile = Annotated[Path, Argument(metavar="FILE", help="A table: CSV, other text, or xlsx.")]
Encoding = Annotated[
    str | None, Option("--encoding", metavar="NAME", help="The file's encoding, such as cp1251.")
]
Delimiter = Annotated[_Delimiter | None, Option("--delimiter", help="What parts the cells.")]
Decimal = Annotated[_Decimal | None, Option("--decimal", help="The decimal mark in the file.")]
Dates = Annotated[_Dates | None, Option("--dates", help="The order of day, month and year.")]
Sheet = Annotated[
    str | None, Option("--sheet", metavar="NAME", help="A workbook's sheet, by name or number.")
]
Header = Annotated[
    int | None,
    Option("--header", metavar="LINE", min=0, help="The line of the headings; 0 for none."),
]


def read(
    path: Path,
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
    dates: str | None,
    sheet: str | None,
    header: int | None,
) -> "Table":
    from daq.cli.output import say
    from daq.files.tables import TableOptions, read_table

    table = read_table(path, TableOptions(encoding, delimiter, decimal, dates, sheet, header))
    if table.guessed_encoding:
        say(f"{path} is read as {table.guessed_encoding}. If names look wrong, give --encoding.")
    return table
