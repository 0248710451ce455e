"""Whether a log's readings match their hashes. Plots and summaries read them unchecked."""

import threading
from pathlib import Path

from daq.errors import JournalError
from daq.journal.reader import Journal


class Soundness:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._seq = 0
        self._damage = ""

    def check(self, *, wait: bool = True) -> None:
        """Read what is new. Without `wait`, leave that to any check that is under way."""
        if not self._lock.acquire(blocking=wait):
            return
        try:
            with Journal(self._path) as journal:
                for entry in journal.entries(self._seq):
                    self._seq = entry.seq
            self._damage = ""
        except JournalError as error:
            self._damage = str(error)
        finally:
            self._lock.release()

    def refuse_known_damage(self) -> None:
        if self._damage:
            self.check()  # from where it stopped: the file may have been restored, or only busy
        if self._damage:
            raise JournalError(self._damage)
