"""The bench's instruments and standards as last known. Only `check` reaches any of them."""

import threading
from contextlib import suppress
from datetime import date

from daq.bench.holds import holder
from daq.bench.roles import Identity
from daq.bench.standards import Standard
from daq.clock import RealClock, as_datetime, as_iso
from daq.console.site import Site
from daq.errors import CalbenchError
from daq.journal.folder import journal_paths
from daq.journal.reader import Journal
from daq.results import Json
from daq.run.checking import check_bench
from daq.run.launch import Simulation

_RUNS_SEARCHED = 12


def _certified(name: str, standard: Standard, today: date) -> Json:
    listed = {key: getattr(standard, key) for key in Standard.model_fields}
    return {"name": name, "overdue": not standard.usable_on(today)} | listed


class Instruments:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._checking = threading.Lock()
        self._looking = threading.Lock()  # two looks at one lock would each see a holder
        #: The last check's time and findings.
        self.checked: Json | None = None

    def check(self) -> Json:
        if not self._checking.acquire(blocking=False):
            raise CalbenchError("A check is under way.")
        try:
            found = check_bench(self._site.bench(), Simulation() if self._site.simulated else None)
        finally:
            self._checking.release()
        self.checked = {"time": as_iso(RealClock().utc()), "checks": [f._asdict() for f in found]}
        return self.checked

    def describe(self) -> Json:
        bench, today = self._site.bench(), as_datetime(RealClock().utc()).date()
        is_simulated = self._site.simulated or bench.simulator is not None
        identities, instruments = self._identities(is_simulated), []
        for name, instrument in bench.instruments.items():
            with self._looking:
                who = holder(instrument) if instrument.bus and not self._site.simulated else None
            instruments.append(
                _certified(name, instrument, today)
                | {"driver": instrument.driver, "address": instrument.address}
                | {"used_by": "" if who is None else who.get("what", "another calbench")}
                | {"identity": identities.get(name, "")}
            )
        standards = [
            _certified(name, standard, today)
            for table in (bench.thermometers, bench.resistors, bench.standards)
            for name, standard in table.items()
        ]
        return {
            "laboratory": bench.laboratory.name,
            "simulated": is_simulated,
            "instruments": instruments,
            "standards": standards,
        }

    def _identities(self, simulated: bool) -> dict[str, str]:
        """As each instrument last gave it to one of the newest runs."""
        found = {}
        for path in journal_paths(self._site.data)[-_RUNS_SEARCHED:]:
            with suppress(CalbenchError), Journal(path) as journal:
                if journal.header["simulated"] == simulated:
                    for entry in journal.events("identity"):
                        identity = entry.details
                        name = identity.pop("instrument")
                        found[name] = str(Identity(**identity))
        return found
