"""The manometer's zeros in a run: at its start and end, and after a long interruption."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from daq.bench.file import Bench
from daq.journal.tally import Block
from daq.uncertainty import Uncertain, rectangular
from procedures.manometry.apparatus import COLUMNS, manometer, rise
from procedures.manometry.columns import read_height


@dataclass
class Zero:
    number: int
    seq: int
    heights: Mapping[str, Uncertain]
    #: To the next zero, once there is one.
    shift: Uncertain | None = None
    #: The line for that shift, in the budget of each point that rests on this zero.
    doubt: Uncertain | float = 0.0


def shift_between(earlier: Zero, later: Zero, bench: Bench) -> Uncertain:
    """As a pressure. A change that is common to the columns, or a tilt, is none."""
    return (rise(later.heights) - rise(earlier.heights)) * manometer(bench).pascals_per_metre


def zeros_of(blocks: Sequence[Block], bench: Bench) -> list[Zero]:
    meter, zeros = manometer(bench), []
    for block in blocks:
        if "zero" in block.labels and block.has(*COLUMNS):
            heights = {c: read_height(meter, f"{c} zero", block.channels[c]) for c in COLUMNS}
            zeros.append(Zero(int(block.labels["zero"]), block.seq, heights))
    for opening, closing in pairwise(zeros):
        opening.shift = shift_between(opening, closing, bench)
        opening.doubt = rectangular(0.0, abs(opening.shift.value) / 2, name="zero shift", unit="Pa")
    return zeros
