"""What one console serves: a bench, a data folder and a folder of plans."""

from dataclasses import dataclass
from functools import reduce
from pathlib import Path

from daq.bench.file import Bench, parse_bench
from daq.errors import CalbenchError
from daq.files.toml import read_toml
from daq.journal.folder import journal_paths
from daq.run.loading import BENCH_HEAD, DEFAULT_BENCH, built_ins, load_bench, merged


class NotFound(CalbenchError):
    """There is no such run, plan or file."""


def files_in(folder: Path, paths: list[Path]) -> dict[str, Path]:
    """By name. A request only picks from such a list, and a link that leads out is left off."""
    home = folder.resolve()
    return {path.name: path for path in paths if path.is_file() and path.resolve().parent == home}


@dataclass(frozen=True)
class Site:
    data: Path
    plans: Path
    bench_file: Path | None = None
    simulated: bool = False

    def journal(self, run: str) -> Path:
        named = [path for path in journal_paths(self.data) if path.stem == run]
        for path in files_in(self.data / "runs", named).values():
            return path
        raise NotFound(f"There is no run {run!r}.")

    @property
    def uses_papers_bench(self) -> bool:
        return self.simulated and self.bench_file is None and not DEFAULT_BENCH.exists()

    def bench(self) -> Bench:
        """Read each time, since the file may be edited while the console is up."""
        if not self.uses_papers_bench:
            return load_bench(self.bench_file)[0]
        parts = [BENCH_HEAD, *(each.bench_file for each in built_ins().values())]
        return parse_bench(reduce(merged, map(read_toml, parts)), "the papers' bench")
