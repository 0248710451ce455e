"""Results, budgets and charts in the units and the rounding that people read."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from daq.files.units import convert, tidy
from daq.report.notation import symbol
from daq.results import Json, labels_text
from daq.run.printing import Printed, Shown, in_shown_unit, manner_of, printed, with_power_of_ten

_COLUMNS = {"verdict": "Verdict", "k": "k", "u": "u", "dof": "dof", "truth": "Simulator's truth"}


def key_of(result: Json) -> str:
    """What names a result in an address."""
    return f"{result['name']} {labels_text(result['labels'])}".strip()


def verdicts(results: Sequence[Json]) -> Counter[str]:
    return Counter(each["conformity"]["verdict"] for each in results if "conformity" in each)


def headline(results: Sequence[Json]) -> list[Json]:
    """Of a run that is over: the point least likely to conform, or the last error, or the last."""
    if judged := [each for each in results if "conformity" in each]:
        return [min(judged, key=lambda each: each["conformity"]["probability"])]
    return [each for each in results if each["name"] == "error"][-1:] or [*results[-1:]]


def log_manners(result: Json) -> dict[str, Shown]:
    """A log's drift is read by the hour."""
    unit = result["unit"]
    hourly = f"{unit[:-2]}/h" if unit.endswith("/s") else tidy(f"({unit})*s/h")
    return {"drift": Shown("Drift", hourly)} if result["name"] == "drift" else {}


class Table(NamedTuple):
    title: str
    #: The heading of each further column that has anything in it, by its name in `Printed`.
    columns: dict[str, str]
    rows: dict[str, Printed]
    remarks: list[str]
    plot: Json | None


class Presenter:
    def __init__(self, shown: Mapping[str, Shown], *, is_log: bool) -> None:
        self._shown, self._is_log = shown, is_log

    def _manners(self, result: Json) -> Mapping[str, Shown]:
        return log_manners(result) if self._is_log else self._shown

    def _in_shown_unit(self, result: Json, key: str = "value") -> float:
        return in_shown_unit(result, manner_of(result, self._manners(result)), key)

    def line(self, result: Json) -> Printed:
        [line] = with_power_of_ten([printed(result, self._manners(result))])
        return line._replace(unit=symbol(line.unit), title=line.title[:1].upper() + line.title[1:])

    def unit(self, result: Json) -> str:
        """Of its plot and its budget's contributions."""
        return symbol(manner_of(result, self._manners(result)).unit)

    def tables(self, results: Sequence[Json]) -> list[Table]:
        tables = []
        for name in dict.fromkeys(result["name"] for result in results):
            own = [result for result in results if result["name"] == name]
            lines = list((rows := {key_of(result): self.line(result) for result in own}).values())
            columns = {c: h for c, h in _COLUMNS.items() if any(getattr(x, c) for x in lines)}
            remarks = list(dict.fromkeys(line.remark for line in lines if line.remark))
            tables.append(Table(lines[0].title, columns, rows, remarks, self._plot(own, results)))
        return tables

    def _plot(self, own: Sequence[Json], results: Sequence[Json]) -> Json | None:
        """Of a kind of result that its procedure plots against another."""
        against = manner_of(own[0], self._shown).against
        pairs = [
            (other, result)
            for result in own
            for other in results
            if other["name"] == against and other["labels"].items() <= result["labels"].items()
        ]
        if len(pairs) < 2:
            return None
        across = pairs[0][0]
        return {
            "x": [self._in_shown_unit(other) for other, _ in pairs],
            "y": [self._in_shown_unit(result) for _, result in pairs],
            "expanded": [self._in_shown_unit(result, "expanded") for _, result in pairs],
            "names": [labels_text(result["labels"]) for _, result in pairs],
            "across": f"{self.line(across).title} / {self.unit(across)}",
            "unit": self.unit(own[0]),
        }

    def budget(self, result: Json) -> list[Json]:
        """Each line with its contribution in the unit that the result is shown in."""
        unit = manner_of(result, self._manners(result)).unit
        scale = convert(1.0, result["unit"], unit, difference=True)
        return [line | {"contribution": line["contribution"] * scale} for line in result["budget"]]


def chart_plot(chart: Json) -> Json:
    """The one series of a control chart."""
    series = chart["series"][0]

    def shown(value: float | None, *, absolute: bool = chart["absolute"]) -> float | None:
        units = chart["unit"], chart["shown_unit"]
        return None if value is None else convert(value, *units, difference=not absolute)

    points = series["points"]
    return {
        "x": list(range(1, len(points) + 1)),
        "y": [shown(point["value"]) for point in points],
        "expanded": [shown(point["expanded"], absolute=False) for point in points],
        "names": [point["run"] for point in points],
        "flagged": [bool(point["signals"]) for point in points],
        "lines": {name: shown(series[name]) for name in ("upper", "centre", "lower")},
        "across": "Run, in the order taken",
        "unit": symbol(chart["shown_unit"]),
    }
