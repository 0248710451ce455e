"""The runs in a data folder, each from a few entries of its journal."""

import unicodedata
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from daq.bench.standards import Standard
from daq.clock import as_iso
from daq.errors import CalbenchError
from daq.journal.folder import journal_paths
from daq.journal.reader import Journal
from daq.results import Json


def _description(journal: Journal) -> Json:
    header = journal.header
    listed = ("kind", "procedure", "simulated", "operator", "item")
    found = {key: header[key] for key in listed} | {"started": as_iso(header["utc"])}
    return {"run": journal.path.stem, "status": journal.status} | found


def _unreadable(path: Path, error: CalbenchError) -> Json:
    blank = dict.fromkeys(("kind", "procedure", "operator", "started"), "")
    problem = {"simulated": False, "item": {}, "problem": str(error)}
    return {"run": path.stem, "status": "unreadable"} | blank | problem


def describe_run(path: Path) -> Json:
    """A journal that cannot be read has the status `unreadable`, and its `problem`."""
    try:
        with Journal(path) as journal:
            return _description(journal)
    except CalbenchError as error:
        return _unreadable(path, error)


def standards_used(journal: Journal) -> dict[str, Standard]:
    """By their place in the bench file, each with the serial number that really answered."""
    standards = journal.bench.standards_for(journal.setup["roles"])
    for entry in journal.events("identity"):
        found = entry.details
        listed = standards.get(place := f"instruments.{found['instrument']}")
        if listed and found["serial"] and found["serial"] != listed.serial:
            # The listed certificate is that of another instrument, if it names one.
            void = {"certificate": "", "due": None} if listed.serial else {}
            standards[place] = listed.model_copy(update={"serial": found["serial"], **void})
    return standards


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip().casefold()


def _uses(journal: Journal, wanted: str) -> bool:
    listed = journal.bench.standards_for(journal.setup["roles"])
    return any(
        _folded(wanted) == _folded(name)
        for place, standard in (*listed.items(), *standards_used(journal).items())
        for name in (place, place.partition(".")[2], standard.serial, standard.certificate)
    )


def _is_item(item: Json, wanted: str) -> bool:
    text = _folded(wanted)
    return text == _folded(item.get("serial", "")) or text in _folded(item.get("name", ""))


def list_runs(
    data: Path,
    *,
    using: str = "",
    item: str = "",
    procedure: str = "",
    since: date | None = None,
    until: date | None = None,
) -> Iterator[Json]:
    """Oldest first. An unreadable run is always listed, as nothing rules it out of a recall.

    `using` is a standard's name in the bench file, its serial number or its certificate's number.
    `item` is a serial number, or part of a name. The dates are those of the start, in UTC.
    """
    for path in journal_paths(data):
        try:
            with Journal(path) as journal:
                run = _description(journal)
                day = date.fromisoformat(run["started"][:10])
                wanted = (
                    procedure in ("", run["procedure"])
                    and (since or day) <= day <= (until or day)
                    and (not item or _is_item(run["item"], item))
                    and (not using or _uses(journal, using))
                )
        except CalbenchError as error:
            run, wanted = _unreadable(path, error), True
        if wanted:
            yield run


def sources_of(journal: Journal) -> list[Path]:
    """The run that an analysis cites, the run that that one cites, and so on, if they are here."""
    found: list[Path] = []
    source = journal.setup.get("source", {})
    while "run" in source:
        path = journal.path.with_name(f"{Path(source['run']).name}.db")
        if not path.is_file() or path in found or path == journal.path:
            break
        found.append(path)
        with Journal(path) as earlier:
            source = earlier.setup.get("source", {})
    return found


def origin_of(journal: Journal) -> str:
    """What all analyses of the same readings share: the first run's name, or the file's digest."""
    with Journal([journal.path, *sources_of(journal)][-1]) as first:
        source = first.setup.get("source", {})
        return str(source.get("run") or source.get("sha256") or first.header["run"])
