"""Reading a journal, which changes nothing in it."""

import sqlite3
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from daq.bench.file import Bench, parse_bench
from daq.errors import JournalError
from daq.journal.entries import APPLICATION_ID, COLUMNS, FORMAT, Entry
from daq.journal.folder import is_live
from daq.results import Json


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._database = sqlite3.connect(
                f"{path.resolve().as_uri()}?mode=ro", uri=True, check_same_thread=False
            )
        except sqlite3.Error as error:
            raise JournalError(f"{path}: cannot be opened: {error}") from error
        try:
            self._check_format()
        except JournalError:
            self.close()
            raise

    def _check_format(self) -> None:
        if next(self.query("PRAGMA application_id"))[0] != APPLICATION_ID:
            raise self._damaged("it is not a calbench journal")
        if (version := next(self.query("PRAGMA user_version"))[0]) > FORMAT:
            raise JournalError(
                f"{self.path}: a newer calbench wrote this journal (format {version}; this one "
                f"reads up to {FORMAT}). Upgrade calbench. The file is left untouched"
            )

    def _damaged(self, cause: object) -> JournalError:
        return JournalError(f"{self.path}: the journal is damaged: {cause}. It is left untouched")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()

    def query(self, sql: str, *parameters: object) -> Iterator[tuple[Any, ...]]:
        try:
            cursor = self._database.execute(sql, parameters)
            while rows := cursor.fetchmany(500):
                yield from rows
        except sqlite3.Error as error:
            raise self._damaged(error) from error

    def _select(self, clause: str, *parameters: object) -> Iterator[Entry]:
        return map(Entry._make, self.query(f"SELECT {COLUMNS} FROM entries {clause}", *parameters))

    def entries(self, after: int = 0) -> Iterator[Entry]:
        """Every entry after that seq, in order, in level memory."""
        return self._select("WHERE seq > ? ORDER BY seq", after)

    def events(self, *kinds: str) -> Iterator[Entry]:
        """The entries of these kinds, by an index that leaves out the readings."""
        marks = ", ".join("?" * len(kinds))
        clause = f"INDEXED BY events WHERE kind != 'reading' AND kind IN ({marks}) ORDER BY seq"
        return self._select(clause, *kinds)

    def last(self, kind: str | None = None) -> Entry | None:
        """The newest entry, or the newest event of a kind."""
        if kind is None:
            return next(self._select("ORDER BY seq DESC LIMIT 1"), None)
        clause = "WHERE kind != 'reading' AND kind = ? ORDER BY seq DESC LIMIT 1"
        return next(self._select(clause, kind), None)

    def newest_first(self) -> Iterator[Entry]:
        return self._select("ORDER BY seq DESC")

    def latest_reading(self, channel: str) -> Entry | None:
        clause = "WHERE kind = 'reading' AND channel = ? ORDER BY seq DESC LIMIT 1"
        return next(self._select(clause, channel), None)

    def _required(self, kind: str) -> Json:
        if (entry := self.last(kind)) is None:
            raise self._damaged(f"it has no {kind} entry")
        try:
            return entry.details | {"utc": entry.utc}
        except (ValueError, TypeError) as error:
            raise self._damaged(f"its {kind} entry cannot be read") from error

    @cached_property
    def header(self) -> Json:
        """The `start` entry: run, kind, procedure, version, simulated, operator, item, utc."""
        return self._required("start")

    @cached_property
    def setup(self) -> Json:
        """The `setup` entry: plan, bench and roles as used, and simulation, source, exclusions."""
        return self._required("setup")

    @cached_property
    def bench(self) -> Bench:
        return parse_bench(self.setup["bench"], f"the bench stored in {self.path}")

    @property
    def status(self) -> str:
        """running, completed, aborted, failed or interrupted."""
        live = is_live(self.path)  # first: a run that ends in between has its `end` entry by then
        newest = self.last()
        if newest and newest.kind == "end":
            return str(newest.details["status"])
        return "running" if live else "interrupted"
