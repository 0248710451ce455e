"""A run's readings as rows, in level memory."""

from collections.abc import Iterator

from daq.clock import as_iso
from daq.journal.reader import Journal
from daq.journal.tally import Tally

HEADINGS = ("seq", "time", "elapsed", "state", "channel", "value", "unit", "status")


def _why_not_counted(journal: Journal) -> dict[int, str]:
    tally = Tally(journal.events(*Tally.STRUCTURE))
    reasons = tally.rejected | {block.seq: "unfinished" for block in tally.open_blocks}
    excluded = {each["row"]: each["reason"] for each in journal.setup.get("exclusions", [])}
    for block in tally.blocks():
        if (row := block.labels.get("row")) in excluded:
            reasons[block.seq] = f"excluded: {excluded[row]}"
    return reasons


def rows(journal: Journal) -> Iterator[tuple[object, ...]]:
    """A row for each reading, and one without a value for each that failed or was missed."""
    reasons = _why_not_counted(journal)
    for seq, utc, elapsed, state, channel, value, unit, status, block in journal.query(
        "SELECT seq, utc, elapsed, state, channel, value, unit, status, block FROM entries "
        "WHERE kind IN ('reading', 'fault', 'gap') ORDER BY seq"
    ):
        why = reasons.get(block, status) if status == "ok" else status
        yield seq, as_iso(utc), round(elapsed, 6), state, channel, value, unit, why
