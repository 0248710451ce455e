"""Whatever comes down the wire, every driver gives a value or an InstrumentFault."""

import math
from contextlib import suppress

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from daq import plugins
from daq.errors import InstrumentFault
from tests.support.canned import CANNED
from tests.support.meters import CASES, Meter

EVERY_CASE = CASES | CANNED
PIECES = [*b"\r \n , ; . - + E 0 9 ? * = : \x06 \x15 \xff \x00 ;FF E999 nan inf".split(b" "), b" "]
BYTES = st.one_of(
    st.binary(max_size=40),
    st.lists(st.sampled_from(PIECES), max_size=6).map(b"".join),
    st.builds(bytes.__mul__, st.sampled_from(PIECES), st.sampled_from([400, 900, 20000])),
)
#: Where in a sound reply the bytes go, and how many of its own they replace.
DAMAGE = st.tuples(st.integers(0, 60), st.sampled_from([0, 1, 2, 5, 1000]), BYTES)


def damaged(reply, damage):
    at, length, inserted = damage
    at %= len(reply) + 1
    return reply[:at] + inserted + reply[at + length :]


def test_every_driver_has_a_case():
    assert {case.driver for case in EVERY_CASE.values()} == set(plugins.names("drivers"))


def exercise(meter):
    """`identify`, `set_up` and `read`, each as often as a fault calls for it."""
    for role in [*meter.truth] * 2:
        with suppress(InstrumentFault):
            assert math.isfinite(meter.station.read(role).value)


@pytest.mark.parametrize("name", EVERY_CASE)
def test_arbitrary_bytes_in_any_reply(name):
    """The other replies are sound, so that the parsers deep in a dialogue are reached too."""
    clean = Meter(EVERY_CASE[name])
    for role in clean.truth:
        clean.station.read(role)

    @settings(max_examples=100)
    @given(st.dictionaries(st.integers(1, clean.wire.exchanges), DAMAGE, min_size=1, max_size=3))
    def check(damages):
        meter = Meter(EVERY_CASE[name])
        wire, sound = meter.wire, meter.wire.dialect.answer

        def answer(command):
            reply = (sound(command) or "").encode("latin-1")
            damage = damages.get(wire.exchanges)
            return (damaged(reply, damage) if damage else reply).decode("latin-1")

        wire.dialect.answer = answer
        exercise(meter)
        assert meter.clock.monotonic() < 600

    check()


@pytest.mark.parametrize("name", EVERY_CASE)
def test_an_instrument_that_never_stops_talking(name):
    meter = Meter(EVERY_CASE[name])
    for babble in ("1.5\r\n", "x" * 999, "\r\n"):

        def unprompted(babble=babble):
            meter.clock.sleep(0.01)
            return babble

        meter.wire.dialect.unprompted = unprompted
        exercise(meter)
        assert meter.clock.monotonic() < 3600


@pytest.mark.parametrize("name", EVERY_CASE)
def test_arbitrary_bytes_in_a_stored_reading(name):
    meter = Meter(EVERY_CASE[name])
    sound = meter.station.read(next(iter(meter.truth)))

    @settings(max_examples=100)
    @given(DAMAGE)
    @example((0, 1000, b""))
    def check(damage):
        with suppress(InstrumentFault):
            decoded = meter.station.driver("meter").decode(damaged(sound.raw, damage), sound.form)
            assert math.isfinite(decoded.value)

    check()
