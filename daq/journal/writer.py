"""Appending to a journal. An entry is committed before any listener is shown it."""

import os
import sqlite3
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from daq.clock import RealClock
from daq.errors import JournalError
from daq.journal.entries import COLUMNS, FORMAT, SCHEMA, Entry, chained

Listener = Callable[[Entry], None]
_VIEWER_PATIENCE = 1.0  # s
_INSERT = f"INSERT INTO entries ({COLUMNS}, hash) VALUES ({'?, ' * len(Entry._fields)}?)"


def _insert(cursor: sqlite3.Cursor, head: bytes, entries: Sequence[Entry]) -> bytes:
    cursor.executemany(_INSERT, [(*entry, head := chained(head, entry)) for entry in entries])
    return head


def _unwritable(place: object, error: Exception) -> JournalError:
    return JournalError(
        f"{place}: the journal cannot be written ({error}). What was shown is saved. "
        "Make room on the disk, then use `calbench resume`"
    )


class JournalWriter:
    def __init__(self, path: Path | None, first: Sequence[Entry] = ()) -> None:
        """Create a journal with its `first` entries, or else reopen one. No path: in memory."""
        self.path = path
        self.listeners: list[Listener] = []
        #: Entries for each commit. More than one only where no time passes between them.
        self.batch = 1
        #: While set, a thread does the commits, so that a slow disk delays no interlock.
        self.in_background = False
        self._pending: list[Entry] = []
        self._held = False
        self._commit_lock = threading.RLock()
        self._work = threading.Event()
        self._thread: threading.Thread | None = None
        self._failure: JournalError | None = None
        try:
            self.database = self._open(first)
            self._cursor = self.database.cursor()
            newest = "SELECT seq, hash FROM entries ORDER BY seq DESC LIMIT 1"
            self.last_seq, self._head = self.database.execute(newest).fetchone()
        except (sqlite3.Error, OSError) as error:
            raise JournalError(f"{path}: the journal cannot be written: {error}") from error

    def _open(self, first: Sequence[Entry]) -> sqlite3.Connection:
        if self.path and first:  # built aside, so that a journal never exists without its header
            draft = self.path.with_suffix(".new")
            draft.unlink(missing_ok=True)
            with closing(sqlite3.connect(draft, isolation_level=None)) as database:
                self._create(database, first)
            os.replace(draft, self.path)
        database = sqlite3.connect(
            self.path or ":memory:", isolation_level=None, check_same_thread=False
        )
        if not self.path:
            self._create(database, first)
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")
        if first:  # so that a killed run's -wal file is never empty, and a lost one shows
            database.execute(f"PRAGMA user_version = {FORMAT}")
        return database

    @staticmethod
    def _create(database: sqlite3.Connection, first: Sequence[Entry]) -> None:
        database.execute("PRAGMA page_size = 2048")  # each commit writes a whole page
        database.executescript(f"BEGIN; {SCHEMA}")
        _insert(database.cursor(), b"", first)
        database.execute("COMMIT")

    def append(self, entry: Entry) -> None:
        """`entry.seq` must be `last_seq + 1`."""
        self.last_seq = entry.seq
        self._pending.append(entry)
        if self._held or len(self._pending) < self.batch:
            return
        self.check()
        if self.in_background:
            self.flush_in_background()
        else:
            self.flush()

    def flush_in_background(self) -> None:
        if self._thread is None:
            self._thread = threading.Thread(target=self._commit_when_told, daemon=True)
            self._thread.start()
        self._work.set()

    def check(self) -> None:
        """Raise the failure of a commit in the background, once."""
        if self._failure:
            failure, self._failure = self._failure, None
            raise failure

    @contextmanager
    def held(self) -> Iterator[None]:
        """Within this, `append` neither waits nor fails. The next commit takes the entries."""
        self._held = True
        try:
            yield
        finally:
            self._held = False

    def _commit_when_told(self) -> None:
        while self._work.wait() and self._thread:
            self._work.clear()
            try:
                self.flush()
            except JournalError as error:
                self._failure = error

    def flush(self) -> None:
        """Commit what is pending, and show it. After a failure it stays pending."""
        with self._commit_lock:
            if not (entries := self._pending[:]):
                return
            try:
                self._head = self._commit(entries)
            except sqlite3.Error as error:
                with suppress(sqlite3.Error):
                    self.database.rollback()
                raise _unwritable(self.path, error) from error
            del self._pending[: len(entries)]
            for entry in entries:
                for listener in self.listeners:
                    listener(entry)

    def _commit(self, entries: Sequence[Entry]) -> bytes:
        """Returns the last one's hash."""
        if len(entries) == 1:
            head = chained(self._head, entries[0])
            self._cursor.execute(_INSERT, (*entries[0], head))
            return head
        self._cursor.execute("BEGIN")
        head = _insert(self._cursor, self._head, entries)
        self._cursor.execute("COMMIT")
        return head

    def close(self) -> None:
        """Leave a single file. Call `flush` first."""
        thread, self._thread = self._thread, None
        if thread:
            self._work.set()
            thread.join()
        clock = RealClock()
        deadline = clock.monotonic() + _VIEWER_PATIENCE
        with suppress(sqlite3.Error):
            self.database.execute(f"PRAGMA busy_timeout = {round(_VIEWER_PATIENCE * 1000)}")
            self.database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        while True:
            try:
                self.database.execute("PRAGMA journal_mode = DELETE")
                break
            except sqlite3.Error as error:  # SQLite itself does not wait here for a viewer
                is_viewed = getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY"
                if not is_viewed or clock.monotonic() > deadline:
                    break
                clock.sleep(0.02)
        self.database.close()
