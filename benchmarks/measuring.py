"""Ratios taken side by side, since absolute times say more of the machine than of the code."""

import re
import time
from collections.abc import Callable
from pathlib import Path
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


def best_times(*contenders: Callable[[], object], rounds: int = 7, calls: int = 1) -> list[float]:
    """Seconds for one call of each. They take turns, so that a busy moment hits them alike."""
    best = [float("inf")] * len(contenders)
    for _ in range(rounds):
        for index, contender in enumerate(contenders):
            started = time.perf_counter()
            for _ in range(calls):
                contender()
            best[index] = min(best[index], (time.perf_counter() - started) / calls)
    return best


def peak_megabytes() -> float:
    """Of the whole process, SQLite included. Only Linux tells it in this way; elsewhere 0."""
    status = Path("/proc/self/status")
    found = status.exists() and re.search(r"VmHWM:\s*(\d+)", status.read_text("ascii"))
    return int(found[1]) / 1024 if found else 0.0
