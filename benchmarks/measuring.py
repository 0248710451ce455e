"""Ratios taken side by side, since absolute times say more of the machine than of the code."""

import re
import time
from collections.abc import Callable
from operator import truediv
from pathlib import Path
from statistics import median
from typing import NamedTuple


class Ratio(NamedTuple):
    work: str
    ours: float
    theirs: float
    unit: str
    against: str
    #: The largest ratio that meets the target; None for a figure that is only reported.
    target: float | None = None

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs


def paired_times(*contenders: Callable[[], object], rounds: int = 7, calls: int = 1) -> list[float]:
    """Seconds for one call of each. They take turns, and their ratios are the median round's.

    The best time of each would not do: a shared machine's speed changes between rounds.
    """
    times: list[list[float]] = [[] for _ in contenders]
    for _ in range(rounds):
        for contender, taken in zip(contenders, times, strict=True):
            started = time.perf_counter()
            for _ in range(calls):
                contender()
            taken.append((time.perf_counter() - started) / calls)
    return [median(times[0]) * median(map(truediv, taken, times[0])) for taken in times]


def peak_megabytes() -> float:
    """Of the whole process, SQLite included. Only Linux tells it in this way; elsewhere 0."""
    status = Path("/proc/self/status")
    found = status.exists() and re.search(r"VmHWM:\s*(\d+)", status.read_text("ascii"))
    return int(found[1]) / 1024 if found else 0.0
