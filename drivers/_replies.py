"""Strict parsing that the drivers share: a reply is exactly what was expected, or it is a fault."""

import re
from contextlib import suppress

from daq.bench.link import Link, Terminator
from daq.bench.roles import Identity
from daq.errors import BadReply, Overload, WrongInstrument

NUMBER = r"[-+]?(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,3})?"
FIELD = r"([ -+\--~]*)"  # printable ASCII other than the comma
_OVERLOAD_CODE = 9.9e37
_MAX_STRAY_LINES = 8


def match(pattern: str, raw: bytes, what: str) -> re.Match[str]:
    """The whole reply must fit. `what` completes "… is not"."""
    found = re.fullmatch(pattern, raw.decode("latin-1"), re.ASCII) if len(raw) < 1024 else None
    if not found:
        raise BadReply(f"{raw[:60]!r} is not {what}", raw)
    return found


def finite(text: str, raw: bytes) -> float:
    """The value of a text that fits NUMBER. SCPI's ±9.9E37 and 9.91E37 are no values."""
    if abs(value := float(text)) >= _OVERLOAD_CODE:
        raise Overload(f"{text} is an overload code: the input is open or out of range", raw)
    return value


def identity(raw: bytes, model_pattern: str) -> Identity:
    """From the reply to *IDN?. A serial field of 0 means that it cannot be read."""
    fields = match(rf"(?= *[A-Za-z]){FIELD},{FIELD},{FIELD},{FIELD}", raw, "an identity").groups()
    maker, model, serial, firmware = (field.strip() for field in fields)
    if not re.match(model_pattern, model, re.IGNORECASE):
        raise WrongInstrument(f"a {maker} {model} answers, which this driver does not drive", raw)
    return Identity(maker, model, "" if serial == "0" else serial, firmware)


def scpi_error(link: Link, query: bytes = b"SYST:ERR?\n", until: Terminator = b"\n") -> str | None:
    """The oldest entry in the error queue, or None if it is empty."""
    found = match(r'([-+]?\d+),"[ -~]*"', link.query(query, until), "an error queue's entry")
    return found[0] if int(found[1]) else None


def first_fitting(link: Link, pattern: str, what: str, until: Terminator = b"\n") -> re.Match[str]:
    """The first line that fits, past echoes and the readings of an instrument that streams."""
    for _ in range(_MAX_STRAY_LINES):
        with suppress(BadReply):
            return match(pattern, link.read(until), what)
    return match(pattern, link.read(until), what)
