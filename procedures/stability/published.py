"""The paper's stability. It prints no readings, so example.csv is made up to have its range."""

from collections.abc import Iterator
from pathlib import Path

from daq.results import Worked
from daq.run.loading import papers_bench
from procedures.thermometry import BENCH_FILE
from procedures.thermometry.published import PAPER, analysed, named

EXAMPLE = Path(__file__).with_name("example.csv")


def worked_examples() -> Iterator[Worked]:
    document = analysed(EXAMPLE, {"procedure": "stability"}, papers_bench(BENCH_FILE))
    [stability] = named(document, "stability")
    yield Worked(PAPER, "stability, from a range of 4.7 mK", 1.4, stability["u"] * 1e3, 0.05, "mK")
