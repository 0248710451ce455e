"""Whatever a file holds, a reader gives a value or an InputError."""

import io
import json
from contextlib import suppress
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from daq.errors import InputError
from daq.evaluate.fit import evaluate_fit
from daq.evaluate.readings import evaluate_readings
from daq.files.tables import TableOptions, read_table
from daq.files.toml import read_toml
from daq.files.units import parse_quantity, si_unit

CELLS = (
    *(
        "",
        " ",
        "1",
        "2",
        "3",
        "1.5",
        "-2,5",
        "1,234",
        "1.234,5",
        "1 234",
        "1e308",
        "1e-320",
        "9.9e37",
    ),
    *(
        "nan",
        "#N/A",
        "#",
        "#1",
        "-",
        '"',
        '"a,b"',
        "x",
        "T (K)",
        "(K)",
        "°C",
        "5 mK",
        "Total",
        "a:",
    ),
    *("time", "time (s)", "scan", "channel", "value", "status", "ok", "\0", "²", "٣", "sep=;"),
    *("03/04/2026", "2026-13-45", "0000-01-01", "14 May 26", "09:30", "99:99", "2026-05-14 09:30Z"),
)
TOML_PIECES = ("a", "=", " ", "\n", ".", "[", "]", "{", "}", '"', "'", '"""', "\\", "1", ",", "#")
UNIT_PIECES = (
    "m",
    "km",
    "K",
    "°C",
    "%",
    "dB",
    "^",
    "**",
    "2",
    "-1",
    "0.5",
    "0",
    "/",
    "*",
    "(",
    ")",
)


def joined(pieces):
    return st.lists(st.sampled_from(pieces), max_size=25).map("".join)


tables = st.builds(
    lambda delimiter, rows, encoding: "\n".join(map(delimiter.join, rows)).encode(
        encoding, "replace"
    ),
    st.sampled_from(",;\t "),
    st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=8),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
options = st.builds(
    TableOptions,
    encoding=st.sampled_from([None, None, None, "cp949", "utf-16", "hex", "idna", "\0"]),
    decimal=st.sampled_from([None, "point", "comma"]),
    header=st.sampled_from([None, None, 0, 1, 2]),
)


def use_table(data, options=None):
    Path("any").write_bytes(data)
    with suppress(InputError):
        table = read_table(Path("any"), options)
        assert {len(column.cells) for column in table.columns} == {len(table.lines)}
        first, last = table.columns[0].name, table.columns[-1].name
        for use in (
            lambda: evaluate_readings(table).to_json(),
            lambda: evaluate_fit(table, first, last, 0).to_json(),
            lambda: evaluate_fit(table, first, last, u=last, at=["1"]).to_json(),
            lambda: table.numbers(last, "K"),
            lambda: table.times(first),
        ):
            with suppress(InputError):
                json.dumps(use(), allow_nan=False)


@settings(max_examples=400)
@given(st.binary(max_size=100) | tables, options)
def test_any_table(data, options):
    use_table(data, options)


def workbook_bytes():
    book, stream = Workbook(), io.BytesIO()
    book.active.append(["x", 1.5])
    book.save(stream)
    return stream.getvalue()


@settings(max_examples=40)
@given(st.integers(4, 4500), st.binary(min_size=1, max_size=4))
def test_any_damage_to_a_workbook(place, damage):
    data = workbook_bytes()
    use_table(data[:place] + damage + data[place + len(damage) :])


@settings(max_examples=300)
@given(st.binary(max_size=100) | joined(TOML_PIECES).map(str.encode))
def test_any_toml(data):
    Path("any").write_bytes(data)
    with suppress(InputError):
        assert isinstance(read_toml(Path("any")), dict)


@settings(max_examples=300)
@given(st.text(max_size=12) | joined(UNIT_PIECES))
def test_any_unit(unit):
    with suppress(InputError):
        assert parse_quantity(f"2 {unit}", si_unit(unit), difference=True) > 0
