"""The rows of a table that are readings: without repeated headings, remarks and totals."""

import re

from daq.errors import InputError
from daq.files._cells import is_text, is_value
from daq.files._grid import Grid, Row
from daq.files._layout import Layout
from daq.results import Notice

_ENDING = r"( value| reading)?s?[ .:=]*(\(.*\))?"
#: Such a row starts a summary, whatever the rows under it are called.
_MEAN_OR_TOTAL = re.compile(
    r"((grand |sub)?total|sum(me)?|gesamt|(arithmetic )?mean|average|avg|mittel(wert)?"
    rf"|durchschnitt|moyenne|somme|합계|평균){_ENDING}",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    rf"{_MEAN_OR_TOTAL.pattern}|(median|std\.? ?dev(iation)?|st\.? ?dev|std|r?sd|stabw|variance"
    r"|standard ?(dev|abw|unc)\w*|min(imum)?|max(imum)?|range|count|nominal|target|tolerance"
    rf"|[ul]sl|표준 ?편차|최[대소]값?){_ENDING}",
    re.IGNORECASE,
)
_SYMBOLS = ("n", "N", "s", "u", "U", "σ")
_LONGEST_SUMMARY = 20
_MOST_LINES_NAMED = 5


def readings_of(grid: Grid, layout: Layout) -> list[int]:
    """The indices of those rows. What is left out is added to the layout's warnings."""
    rows, body = grid.rows, layout.body
    repeats = [row for row in (layout.headings, layout.units) if row]
    body = [index for index in body if rows[index] not in repeats]
    start = _start_of_readings([rows[index] for index in body[:_LONGEST_SUMMARY]])
    summary, body = body[:start], body[start:]
    last_rows = [rows[index] for index in body[-_LONGEST_SUMMARY:]]
    end = len(body) - len(last_rows) + _end_of_readings(last_rows, layout)
    summary, body = summary + body[end:], body[:end]
    summary = [index for index in summary if any(map(is_value, rows[index]))]
    _warn(grid, layout, summary, "a summary of the rest")
    needed = max(layout.values) + 1
    if needed > 1:
        remarks = {i for i in body if not any(rows[i][1:]) and _is_remark(rows[i], layout)}
        body = [index for index in body if index not in remarks]
        _warn(grid, layout, sorted(remarks), "a remark")
    if grid.ends_abruptly and len(body) > 1 and len(rows[body[-1]]) < len(rows[body[-2]]):
        _warn(grid, layout, [body.pop()], "cut short")
    if not body:
        raise InputError(f"{grid.source}: no row of numbers was found")
    if grid.delimiter is not None:
        _check_lengths(grid, layout, body, needed)
    return body


def _is_remark(row: Row, layout: Layout) -> bool:
    return is_text(row[0]) and (0 in layout.values or len(row) == 1)


def _start_of_readings(first_rows: list[Row]) -> int:
    """After two or more rows such as Min, Max and Average. One alone may name a test point."""
    labels = [row[0].strip()[:80] for row in first_rows]
    start = next((at for at, label in enumerate(labels) if not _SUMMARY.fullmatch(label)), 0)
    return start if start > 1 and all(labels.count(label) == 1 for label in labels[:start]) else 0


def _start_of_summary(last_rows: list[Row]) -> int:
    """At a mean or a total, labelled in any column, if each row from there has its own label."""
    for start, row in enumerate(last_rows[2:], start=2):
        for place, cell in enumerate(row):
            if _MEAN_OR_TOTAL.fullmatch(cell.strip()[:80]):
                labels = ["".join(other[place : place + 1]).strip() for other in last_rows]
                if all(is_text(label) and labels.count(label) == 1 for label in labels[start:]):
                    return start
    return len(last_rows)


def _end_of_readings(last_rows: list[Row], layout: Layout) -> int:
    end = _start_of_summary(last_rows)
    while end > 1:
        row = last_rows[end - 1]
        place, label = next((at, cell.strip()) for at, cell in enumerate(row) if cell.strip())
        is_label = _SUMMARY.fullmatch(label[:80]) or (label in _SYMBOLS and place in layout.values)
        is_category = any(label in other[place : place + 1] for other in last_rows[: end - 1])
        is_words = sum(map(bool, row)) == 1 and max(layout.values) > 0 and _is_remark(row, layout)
        if not ((is_label and not is_category) or is_words or label.endswith(":")):
            break
        end -= 1
    return end


def _check_lengths(grid: Grid, layout: Layout, body: list[int], needed: int) -> None:
    """A delimiter too many or too few puts numbers in the wrong column."""
    lengths = [len(grid.rows[index]) for index in body]
    width = len(layout.headings) or lengths[0]
    if width == min(lengths) == max(lengths):
        return
    longest_below = max(lengths) if grid.delimiter == " " else 0  # spaces do not hold a place
    problem = ""
    for index, length in zip(reversed(body), reversed(lengths), strict=True):
        # Columns may end at different rows, but none may have a hole without its delimiters.
        is_short = length < min(needed, longest_below)
        if is_short or (length > width and any(map(str.strip, grid.rows[index][width:]))):
            problem = f"line {grid.lines[index]} has {length} cells, but the table has {width}"
            if not is_short and grid.delimiter == ",":
                problem += ": put a cell that holds a comma in quotes, or save with semicolons"
        longest_below = max(longest_below, length)
    if not problem and grid.delimiter == " " and max(lengths) < width:
        problem = f"there are {width} headings for {max(lengths)} columns: put each in quotes"
    if problem:
        raise InputError(f"{grid.source}: {problem}")


def _warn(grid: Grid, layout: Layout, indices: list[int], what: str) -> None:
    if indices:
        message = (
            f"{grid.source}: left out as {what}: {named_lines([grid.lines[i] for i in indices])}."
        )
        layout.warnings.append(Notice("row-left-out", message))


def named_lines(lines: list[int]) -> str:
    named = ", ".join(map(str, lines[:_MOST_LINES_NAMED]))
    more = len(lines) - _MOST_LINES_NAMED
    return f"line{'s' if len(lines) > 1 else ''} {named}{f' and {more} more' if more > 0 else ''}"
