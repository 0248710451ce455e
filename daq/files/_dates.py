"""Dates and times in cells, as seconds. A time without a zone is taken as it stands."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime

from daq.files._cells import MOMENT
from daq.files._numbers import BadCell

DAY = 86400.0
_EPOCH = date(1970, 1, 1).toordinal()
#: How the months' names begin, in English, German and French.
_MONTHS = (
    *("jan", "feb|fév", "mar|mär|mrz", "apr|avr", "may|mai", "jun|juin", "jul|juil"),
    *("aug|aoû", "sep", "oct|okt", "nov", "dec|dez|déc"),
)


def parse_moments(cells: Sequence[str], order: str | None) -> list[float]:
    """Seconds since 1970, or since the first midnight if there are times of day alone."""
    if re.match(r"\d{4}-\d\d-\d\d", cells[0]):
        with suppress(ValueError, TypeError):  # far faster, if all are ISO 8601 and alike
            utc = UTC if datetime.fromisoformat(cells[0]).tzinfo else None
            epoch = datetime(1970, 1, 1, tzinfo=utc)
            return [(datetime.fromisoformat(cell) - epoch).total_seconds() for cell in cells]
    days: dict[str, int] = {}  # each spelling of a day, and the first cell that has it
    day_texts, seconds = list[str](), list[float]()
    for index, cell in enumerate(cells):
        found = MOMENT.fullmatch(cell) if len(cell) < 100 else None
        if not found or (days and bool(found["day"]) != bool(day_texts[0])):
            raise BadCell(index, f"{cell!r:.60} is not a date or time like the others")
        day, clock, zone = found.group("day", "clock", "zone")
        days.setdefault(day, index)
        day_texts.append(day)
        seconds.append(_time_of_day(clock, index) - _offset(zone) if clock else 0.0)
    if not day_texts[0]:
        return _past_midnight(seconds)
    starts = _day_starts(days, order)
    return [starts[day] + second for day, second in zip(day_texts, seconds, strict=True)]


def _time_of_day(clock: str, index: int) -> float:
    hours, minutes, seconds, fraction = [*re.findall(r"\d+", clock), "0", "0"][:4]
    hour = int(hours)
    if not (clock[0].isdigit() and clock[-1].isdigit()):
        hour = hour % 12 + (12 if re.search("[pP]|오후", clock) else 0)
    if hour > 24 or int(minutes) > 59 or int(seconds) > 60:
        raise BadCell(index, f"{clock!r} is not a time of day")
    # After a third colon, data loggers write a count of milliseconds.
    digits = 3 if clock.count(":") == 3 and len(fraction) < 3 else len(fraction)
    return hour * 3600 + int(minutes) * 60 + int(seconds) + int(fraction) / 10.0**digits


def _offset(zone: str) -> float:
    if not zone or not zone[-1].isdigit():
        return 0.0
    digits = re.sub(r"\D", "", zone)
    return (int(digits[:2]) * 3600 + int(digits[2:] or 0) * 60) * (-1 if "-" in zone else 1)


def _past_midnight(seconds: list[float]) -> list[float]:
    passed, unwrapped = 0.0, seconds[:1]
    for second in seconds[1:]:
        if second + passed < unwrapped[-1] - DAY / 2:
            passed += DAY
        unwrapped.append(second + passed)
    return unwrapped


def _day_starts(days: dict[str, int], order: str | None) -> dict[str, float]:
    """One order of day, month and year must fit the whole column, and only one."""
    first = next(iter(days))
    readings, misfits = {}, []
    for candidate in (
        [order] if order else ["dmy", "ymd"] if "." in first else ["dmy", "mdy", "ymd"]
    ):
        try:
            readings[candidate] = {day: _start(day, candidate, days[day]) for day in days}
        except BadCell as misfit:
            misfits.append(misfit)
    if not readings:
        raise max(misfits, key=lambda misfit: misfit.index)
    spans = {name: max(each.values()) - min(each.values()) for name, each in readings.items()}
    # A short year seldom comes first, unless with dashes, or if that brings the days together.
    if "-" not in first and "ymd" in spans and spans["ymd"] >= spans[min(spans)] and len(spans) > 1:
        del readings["ymd"]
    chosen, *others = readings.values()
    for day, index in days.items():
        if any(other[day] != chosen[day] for other in others):
            meanings = " or ".join(
                f"{date.fromordinal(_EPOCH + round(each[day] / DAY))} (--dates {name})"
                for name, each in readings.items()
            )
            raise BadCell(index, f"{day!r} may be {meanings}: say which")
    return chosen


def _start(day: str, order: str, index: int) -> float:
    numbers = re.findall(r"\d+", day)
    try:
        if len(numbers) == 2:
            name = re.sub(r"[\W\d]", "", day).lower()
            month = [bool(re.match(start, name)) for start in _MONTHS].index(True) + 1
            numbers, order = [numbers[0], str(month), numbers[1]], "dmy"
        elif len(numbers[0]) == 4:
            order = "ymd"
        parts = dict(zip(order, numbers, strict=True))
        if len(parts["y"]) not in (2, 4):
            raise ValueError
        year = int(parts["y"]) if len(parts["y"]) == 4 else 1970 + (int(parts["y"]) + 30) % 100
        return (date(year, int(parts["m"]), int(parts["d"])).toordinal() - _EPOCH) * DAY
    except ValueError:
        raise BadCell(index, f"{day!r} is not a date in the order of the others") from None
