"""The data folder: `runs/RUN.db`, and beside it a lock while the run's process lives."""

import re
from pathlib import Path

from filelock import FileLock, Timeout

from daq.clock import as_datetime
from daq.errors import CalbenchError, InputError
from daq.plugins import suggestion


def journal_paths(data: Path) -> list[Path]:
    """Oldest first."""
    return sorted((data / "runs").glob("*.db"), key=lambda path: _order(path.stem))


def _order(run: str) -> tuple[str, int]:
    number = run[11:].partition("-")[0]
    return (run[:10], int(number)) if number.isdecimal() else ("", 0)


def looks_like_run(name: str) -> bool:
    """For an argument that may be a run or a user's file."""
    if Path(name).is_file():
        return name.endswith(".db")
    return name == "last" or bool(re.fullmatch(r"\d{4}-\d\d-\d\d-\d+-[\w-]+", name))


def find_run(data: Path, run: str) -> Path:
    """A run by its name, as `last`, or as the path of its file."""
    if run.endswith(".db") and Path(run).is_file():
        return Path(run)
    known = {path.stem: path for path in journal_paths(data)}
    if not known:
        raise InputError(f"{data}: there are no runs in this folder; is --data right?")
    if run == "last":
        return next(reversed(known.values()))
    if run not in known:
        raise InputError(f"{data}: there is no run {run!r}{suggestion(run, list(known)[-10:])}")
    return known[run]


def _lock(journal: Path) -> FileLock:
    return FileLock(journal.with_suffix(".lock"), thread_local=False)


def is_live(journal: Path) -> bool:
    if not journal.with_suffix(".lock").exists():
        return False
    try:
        with _lock(journal).acquire(timeout=0):
            return False
    except Timeout:
        return True
    except OSError:  # a folder that we may only read
        return False


def claim(journal: Path) -> FileLock:
    """Become the run's one writer."""
    lock = _lock(journal)
    try:
        lock.acquire(timeout=1)  # outlasts a viewer's look at the lock
    except Timeout:
        raise CalbenchError(f"{journal.stem} is still running") from None
    return lock


def new_run(data: Path, procedure: str, utc: float) -> tuple[Path, FileLock]:
    """The path for the day's next run, claimed."""
    runs, day = data / "runs", as_datetime(utc).date().isoformat()
    try:
        runs.mkdir(parents=True, exist_ok=True)
        with FileLock(data / "numbering.lock"):
            taken = max((_order(path.stem)[1] for path in runs.glob(f"{day}-*")), default=0)
            path = runs / f"{day}-{taken + 1:04d}-{procedure}.db"
            return path, claim(path)
    except OSError as error:
        raise InputError(f"{data}: cannot be used as the data folder: {error.strerror}") from None
