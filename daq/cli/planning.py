"""The bench that a command's plan is to run on."""

from pathlib import Path

from daq.bench.file import Bench
from daq.cli.output import say
from daq.run.loading import load_bench


def choose_bench(path: Path | None, fallback: Path | None) -> Bench:
    """`fallback` is the papers' bench, where the command may do without the user's."""
    bench, fell_back = load_bench(path, fallback)
    if fell_back:
        say("There is no bench.toml here, so this uses the papers' bench.")
    return bench
