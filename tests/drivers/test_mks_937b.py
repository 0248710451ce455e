import pytest

from daq.errors import BadReply, InvalidReading, NoReply, Overload
from drivers.mks_937b import Mks937B
from tests.support.driven import driven

SERIAL = b"@253SN?;FF", b"@253ACK1106031428;FF"
TORR = b"@253U?;FF", b"@253ACKTorr;FF"


def read(reply, *pairs, unit=TORR):
    with driven(Mks937B, ["3"], SERIAL, unit, (b"@253PR3?;FF", reply), *pairs) as gauge:
        gauge.identify()
        gauge.set_up()
        return gauge.read("3")


def test_it_is_identified_at_its_address():
    pairs = (b"@007SN?;FF", b"@007ACK1106031428;FF"), (b"@007U?;FF", b"@007ACKMBAR;FF")
    with driven(Mks937B, ["1"], *pairs, address=7) as gauge:
        assert gauge.identify().serial == "1106031428"


@pytest.mark.parametrize("late", [b"1.10E-09", b"OFF", b"TORR"])
@pytest.mark.parametrize("second", [SERIAL[1], TORR[1]])
def test_a_late_reply_is_no_serial_number(late, second):
    pairs = (SERIAL[0], b"@253ACK" + late + b";FF"), (TORR[0], second)
    with driven(Mks937B, ["1"], *pairs) as gauge, pytest.raises(BadReply):
        gauge.identify()


@pytest.mark.parametrize(
    ("word", "pascals"),
    [(b"TORR", 133.3224), (b"mBAR", 100), (b"PASCAL", 1), (b"MICRON", 0.1333224)],
)
@pytest.mark.parametrize("text", [b"1.10E-09", b"-1.234E+2"])
def test_a_pressure_is_in_the_unit_that_the_controller_names(word, pascals, text):
    unit = TORR[0], b"@253ACK" + word + b";FF"
    measured = read(b"@253ACK" + text + b";FF", unit, unit=unit)
    assert measured[:2] == (pytest.approx(float(text) * pascals, rel=1e-6, abs=0), "Pa")


@pytest.mark.parametrize(
    ("frame", "fault"),
    [
        (b"@253ACKLO<E-11", InvalidReading),
        (b"@253ACKOFF", InvalidReading),
        (b"@253ACKPROT_OFF", InvalidReading),
        (b"@253ACKNO_GAUGE", InvalidReading),
        (b"@253ACKWAIT", InvalidReading),
        (b"@253NAK151", InvalidReading),
        (b"@253NAKNO_GAUGE", InvalidReading),
        (b"@253ACKATM", Overload),
        (b"@253ACK>1.00E+03", Overload),
        (b"@253ACK1106031428", BadReply),
        (b"@252ACK1.10E-09", BadReply),
        (b"@253ACK1.1@253ACK1.10E-09", BadReply),
        (b"@253PR3?", BadReply),
        (b"10E-09", BadReply),
    ],
)
def test_a_word_or_a_damaged_frame_is_no_pressure(frame, fault):
    with pytest.raises(fault) as raised:
        read(frame + b";FF", TORR)
    assert raised.type is fault


def test_a_reading_across_a_change_of_unit_is_refused():
    with pytest.raises(BadReply, match="Torr to Pa"):
        read(b"@253ACK1.10E-09;FF", (TORR[0], b"@253ACKPASCAL;FF"))


@pytest.mark.parametrize("reply", [None, b"@253ACK1.10E-0", b"@253ACK1.10E-09;F"])
def test_a_frame_without_its_end_is_no_reply(reply):
    with pytest.raises(NoReply):
        read(reply)
