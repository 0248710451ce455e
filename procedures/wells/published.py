"""The paper's table 1, whose readings are example.csv, beside our analysis of it."""

from collections.abc import Iterator
from pathlib import Path

from daq.results import Worked
from daq.run.loading import papers_bench
from procedures.thermometry import BENCH_FILE
from procedures.thermometry.published import PAPER, analysed, named

EXAMPLE = Path(__file__).with_name("example.csv")
#: tO − tX in mK. The readings printed for row 7 repeat a figure, so they cannot give its 0.0.
_PRINTED = (-0.3, 0, 0.1, 0.1, -0.1, 0, 0, -0.4, 0.1, -0.1, 0.1, 0.1, 0.3, -0.1, 0, -0.1, 0, 0.1)
_MISPRINTED_ROW = 7


def worked_examples() -> Iterator[Worked]:
    plan, bench = {"procedure": "wells"}, papers_bench(BENCH_FILE)
    kept = analysed(EXAMPLE, plan, bench, [{"row": _MISPRINTED_ROW, "reason": "misprint"}])
    for result in named(kept, "difference"):
        row, ours = result["labels"]["row"], result["value"] * 1e3
        yield Worked(f"{PAPER}, table 1", f"row {row}", _PRINTED[row - 1], ours, 0.051, "mK")
    [uniformity] = named(kept, "uniformity")
    yield Worked(PAPER, "well-to-well uniformity", 0.23, uniformity["u"] * 1e3, 0.005, "mK")
