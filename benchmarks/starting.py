"""How soon the command answers."""

import subprocess
import sys
from functools import partial

from benchmarks.measuring import Ratio, paired_times


def measure() -> list[Ratio]:
    commands = (["-m", "daq", "--help"], ["-c", "import pymeasure.experiment"])
    start = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    times = paired_times(*(partial(start, [sys.executable, *each]) for each in commands))
    return [Ratio("`calbench --help`", *times, "s", "importing `pymeasure.experiment`", 0.5)]
