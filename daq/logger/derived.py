"""A log's derived channels as rows, each value with its standard uncertainty."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from daq.clock import as_iso
from daq.errors import InputError
from daq.journal.reader import Journal
from daq.logger.record import Record
from daq.logger.stated import StatedErrors
from daq.uncertainty import Uncertain, normal

DERIVED_HEADINGS = ("time", "elapsed", "channel", "value", "u", "unit")


def derived_rows(journal: Journal) -> Iterator[tuple[object, ...]]:
    """One channel after another, in level memory. In an input's gap, value and u are None."""
    record = Record(journal)
    if not record.derivations:
        raise InputError(f"{journal.path.stem} has no derived channels")
    return chain.from_iterable(
        _rows(record, name) for name in record.derivations if name in record.units
    )


def _rows(record: Record, name: str) -> Iterator[tuple[object, ...]]:
    fastest, *slow = record.derivations[name].channels
    interpolation: dict[str, Uncertain] = {
        each: normal(0.0, record.interpolation_u(each)) for each in slow
    }
    stamps = record.rows(fastest, "utc")
    for times, inputs in record.inputs(name):
        for elapsed, *values in zip(
            times.tolist(), *map(np.ndarray.tolist, inputs.values()), strict=True
        ):
            value = u = None
            with suppress(InputError):  # an input is NaN, or the model has no value there
                at = dict(zip(inputs, values, strict=True))
                result = StatedErrors(record).derived(name, at, interpolation)
                value, u = result.value, result.u
            yield as_iso(next(stamps)[0]), round(elapsed, 6), name, value, u, record.units[name]
