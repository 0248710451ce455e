"""Where stored results differ from those computed again."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

from daq.results import Json, labels_text

#: Another machine's maths library may differ in the last bits.
SAME_VALUE = 1e-12
_SAME_RESULT = 1e-6  # of the result's standard uncertainty


def disagreements(stored: Json, again: Json) -> Iterator[str]:
    def by_title(items: list[Json], key: str) -> dict[str, Json]:
        return {f"{each[key]} {labels_text(each['labels'])}".strip(): each for each in items}

    held, made = by_title(stored["results"], "name"), by_title(again["results"], "name")
    for title in held | made:
        if title not in made or title not in held:
            yield f"{title} is {'stored, but does not follow' if title in held else 'missing'}"
        else:
            result = {key: value for key, value in held[title].items() if key != "truth"}
            slack = _SAME_RESULT * made[title]["u"]
            if difference := next(_differences(result, made[title], slack, ""), None):
                yield f"{title}: {difference}"
    for key in again.keys() & stored.keys() - {"results", "warnings"}:  # a log's summary
        yield from islice(_differences(stored[key], again[key], 0.0, key), 1)
    for title in by_title(again["warnings"], "code").keys() - by_title(stored["warnings"], "code"):
        yield f"the warning {title} is missing"


def _differences(held: Any, made: Any, slack: float, place: str) -> Iterator[str]:
    """Members that only the recomputation has are passed over: a later version may add some."""
    if isinstance(held, dict) and isinstance(made, dict):
        for key in held:
            yield from _differences(held[key], made.get(key), slack, f"{place}.{key}".lstrip("."))
    elif isinstance(held, list) and isinstance(made, list | tuple) and len(held) == len(made):
        if place == "budget":  # lines of equal size may change places
            held, made = (sorted(each, key=lambda line: line["name"]) for each in (held, made))
        for index, pair in enumerate(zip(held, made, strict=True), start=1):
            yield from _differences(*pair, slack, f"{place}[{index}]")
    elif held != made:
        relative = SAME_VALUE if place == "value" else _SAME_RESULT
        numbers = isinstance(held, int | float) and isinstance(made, int | float)
        if not (numbers and math.isclose(held, made, rel_tol=relative, abs_tol=slack)):
            yield f"{place} is stored as {held!r:.60}, but the readings give {made!r:.60}"
