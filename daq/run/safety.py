"""The safe state, and the note that stays in the data folder until it has been reached."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from daq import plugins
from daq.bench.holds import Held, Holds
from daq.bench.station import RETRY_DELAYS, Station
from daq.clock import RealClock
from daq.errors import CalbenchError, InstrumentFault
from daq.files.schema import validate
from daq.journal.folder import is_live
from daq.journal.reader import Journal


def position_text(role: str, on: bool) -> str:
    return f"{role} {'on (open)' if on else 'off (shut)'}"


def send_safe_state(
    station: Station, safe: Mapping[str, bool], on_set: Callable[[str, bool], None]
) -> dict[str, InstrumentFault]:
    """Send every setting, whichever fail, and retry those. Returns the failures that remain."""
    failures: dict[str, InstrumentFault] = {}
    waiting = list(safe)
    for delay in (0.0, 0.0, *RETRY_DELAYS):
        if not waiting:
            break
        station.clock.sleep(delay)
        failures = {}
        for role in waiting:
            try:
                station.set(role, safe[role])
            except InstrumentFault as fault:
                failures[role] = fault
            else:
                on_set(role, safe[role])
        waiting = list(failures)
    return failures


def unsafe_note(journal: Path) -> Path:
    return journal.with_suffix(".unsafe")


def tidy_after_interrupted_runs(data: Path) -> list[str]:
    """Relays latch, so a killed run leaves its valves as they stood. Returns what was done."""
    done = []
    for note in sorted((data / "runs").glob("*.unsafe")):
        if is_live(path := note.with_suffix(".db")):
            continue
        try:
            with Journal(path) as journal, suppress(Held):  # a live run has made that bench safe
                done.append(f"{path.stem} had left its bench unsafe: {_make_safe(journal)}")
                note.unlink()
        except CalbenchError as error:
            raise CalbenchError(
                f"{path.stem} left its bench unsafe, and it cannot be made safe: {error}. "
                f"See to it by hand, then delete {note}"
            ) from error
    return done


def _make_safe(journal: Journal) -> str:
    procedure, bench = plugins.load("procedures", journal.header["procedure"]), journal.bench
    safe = procedure.safe_state(validate(procedure.plan, journal.setup["plan"], "plan"), bench)
    driven = {role: on for role, on in safe.items() if not bench.roles[role].manual}
    names = bench.instruments_for(driven)
    station = Station(bench, names, RealClock())
    holds = Holds((name, bench.instruments[name]) for name in names)
    try:
        for fault in send_safe_state(station, driven, lambda role, on: None).values():
            raise fault
    finally:
        station.close()
        holds.release()
    return "; ".join(
        f"{'set' if role in driven else 'check by hand:'} {position_text(role, on)}"
        for role, on in safe.items()
    )
