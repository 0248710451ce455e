from pathlib import Path

import pytest

from procedures.thermometry import BENCH_FILE

# The coefficients are those of Isotech's sample certificate.
SPRT = """format = 1
scale = "ITS-90"
r_tpw = 25.544261
uncertainty = { expanded = "2 mK", k = 2 }

[[ranges]]
span = "Hg-Ga"
a = -2.796694757957740e-4
b = -3.199472366290438e-4
"""
PT100 = 'scale = "CVD"\nr0 = 100\n'


@pytest.fixture
def convert(calbench):
    def command(text, *arguments):
        Path("t.toml").write_text(text, "utf-8")
        return calbench("convert", "t.toml", *arguments)

    return command


def test_a_certificates_resistances_give_its_temperatures(convert):
    document = convert(SPRT, 21.563901, "28561.074 mohm", "--json").json
    assert [r["name"] for r in document["results"]] == ["temperature"] * 2
    assert [r["value"] for r in document["results"]] == pytest.approx(
        [234.3156, 302.9146], abs=1e-5
    )
    assert document["results"][0]["u"] == pytest.approx(1e-3)
    assert document["warnings"] == []


def test_an_extrapolation_is_flagged_and_counted(calbench):
    outcome = calbench("convert", "sprt2", 4.75, 20, "--bench", BENCH_FILE, "--json")
    cold, inside = outcome.json["results"]
    assert (cold["extrapolated"], inside["extrapolated"]) == (True, False)
    assert (cold["u"], inside["u"]) == pytest.approx((1.118e-3, 1e-3), abs=1e-6)
    assert [(w["code"], w["labels"]) for w in outcome.json["warnings"]] == [
        ("extrapolation", {"row": 1})
    ]


def test_the_table_marks_an_extrapolation_and_says_what_its_u_lacks(convert):
    outcome = convert(SPRT, 25.544261, 40)
    assert ["extrapolated" in line for line in outcome.out.splitlines()] == [False, False, True]
    assert "leaves that out" in outcome.err


def test_r0_alone_means_the_standard_curve(convert):
    assert "100.000000" in convert(PT100, 138.5055).out


def test_coefficients_without_c_do_not_cover_the_cold(convert):
    document = convert(PT100 + "a = 3.9083e-3\nb = -5.775e-7\n", 80, 120, "--json").json
    assert [result["extrapolated"] for result in document["results"]] == [True, False]


@pytest.mark.parametrize(
    ("text", "ohms", "said"),
    [
        (SPRT, "25,5", "resistance 1"),
        (SPRT, "0", "not above zero"),
        (SPRT, "25 K", "resistance 1"),
        (PT100, "1000", "R0 = 100"),
        (SPRT.replace("Hg-Ga", "Hg-Gd"), "25", "Hg-Ga"),
        (SPRT.replace("Hg-Ga", "H2O-Al"), "25", "a, b, c"),
        (SPRT.replace("740e-4", "740"), "25", "ranges[1].a"),
        (SPRT + SPRT[SPRT.index("[[") :], "25", "twice"),
        (SPRT.replace("r_tpw", "r0"), "25", "r_tpw"),
        (PT100 + "a = 0.00385\nb = 1.4999\nc = 0.10863", "100", "t.toml: b"),
        (PT100 + "a = 0.0039", "100", "both a and b"),
        (PT100 + 'lowest = "50 degC"\nhighest = "0 degC"', "100", "below highest"),
    ],
)
def test_bad_input_is_named(convert, text, ohms, said):
    outcome = convert(text, ohms)
    assert (outcome.status, outcome.out) == (2, "")
    assert said in outcome.err


def test_an_unknown_name_gets_a_suggestion(calbench):
    outcome = calbench("convert", "sprt11", 20, "--bench", BENCH_FILE)
    assert outcome.status == 2
    assert "sprt1'" in outcome.err or "sprt1?" in outcome.err
