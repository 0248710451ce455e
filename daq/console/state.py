"""What a console keeps between requests. All of it can be rebuilt from the data folder."""

import threading
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Annotated

from fastapi import Depends, Request

from daq.console.instruments import Instruments
from daq.console.site import Site, files_in
from daq.console.watching import Glance, Watch
from daq.errors import CalbenchError
from daq.journal.folder import journal_paths
from daq.journal.reader import Journal

_WATCHES_KEPT = 64


class Console:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.instruments = Instruments(site)
        self._watch = lru_cache(_WATCHES_KEPT)(lambda path, started: Watch(path))
        self._lock = threading.Lock()

    def watch(self, run: str) -> Watch:
        return self._watch_of(self.site.journal(run))

    def _watch_of(self, path: Path) -> Watch:
        with Journal(path) as journal, self._lock:
            # With its start, since a run that has been deleted leaves its name to the next one.
            return self._watch(path, journal.header["utc"])

    def current(self) -> list[Glance]:
        """The runs that go on, and each plan's newest run if it stopped short. Newest first."""
        paths = journal_paths(self.site.data)
        newest = set({path.stem.split("-", 4)[-1]: path for path in paths}.values())
        locked = {path.stem for path in (self.site.data / "runs").glob("*.lock")}
        likely = [path for path in reversed(paths) if path.stem in locked or path in newest]
        found = []
        for path in files_in(self.site.data / "runs", likely).values():
            with suppress(CalbenchError):  # History lists it as unreadable
                status = (watch := self._watch_of(path)).status()
                if status == "running" or (path in newest and status in Glance.RESUMABLE):
                    found.append(watch.glance())
        return found


def _console(request: Request) -> Console:
    console: Console = request.app.state.console
    return console


TheConsole = Annotated[Console, Depends(_console)]
