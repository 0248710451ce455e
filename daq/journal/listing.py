"""The runs in a data folder, each from a few entries of its journal."""

from collections.abc import Iterator
from pathlib import Path

from daq.clock import as_iso
from daq.errors import JournalError
from daq.journal.folder import journal_paths
from daq.journal.reader import Journal
from daq.results import Json


def describe_run(path: Path) -> Json:
    """A journal that cannot be read has the status `unreadable`, and its `problem`."""
    try:
        with Journal(path) as journal:
            header = journal.header
            listed = ("kind", "procedure", "simulated", "operator", "item")
            found = {key: header[key] for key in listed} | {"started": as_iso(header["utc"])}
            return {"run": path.stem, "status": journal.status} | found
    except JournalError as error:
        blank = dict.fromkeys(("kind", "procedure", "operator", "started"), "")
        problem = {"simulated": False, "item": {}, "problem": str(error)}
        return {"run": path.stem, "status": "unreadable"} | blank | problem


def list_runs(data: Path) -> Iterator[Json]:
    """Oldest first."""
    return map(describe_run, journal_paths(data))
