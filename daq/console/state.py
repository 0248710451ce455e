"""What a console keeps between requests. All of it can be rebuilt from the data folder."""

import threading
from contextlib import suppress
from functools import lru_cache
from typing import Annotated

from fastapi import Depends, Request

from daq.console.instruments import Instruments
from daq.console.site import Site
from daq.console.watching import Glance, Watch
from daq.errors import CalbenchError
from daq.journal.folder import journal_paths

_WATCHES_KEPT = 64


class Console:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.instruments = Instruments(site)
        self._watch = lru_cache(_WATCHES_KEPT)(lambda path, identity: Watch(path))
        self._lock = threading.Lock()

    def watch(self, run: str) -> Watch:
        path = self.site.journal(run)
        with self._lock:
            return self._watch(path, path.stat().st_ino)

    def current(self) -> list[Glance]:
        """The runs that go on, and each plan's newest run if it stopped short. Newest first."""
        paths = journal_paths(self.site.data)
        newest = {path.stem.split("-", 4)[-1]: path for path in paths}.values()
        locked = {path.stem for path in (self.site.data / "runs").glob("*.lock")}
        found = []
        for path in reversed(paths):
            if path.stem in locked or path in newest:
                with suppress(CalbenchError):  # History lists it as unreadable
                    watch = self.watch(path.stem)
                    status = watch.status()
                    if status == "running" or (path in newest and status in Glance.RESUMABLE):
                        found.append(watch.glance())
        return found


def _console(request: Request) -> Console:
    console: Console = request.app.state.console
    return console


TheConsole = Annotated[Console, Depends(_console)]
