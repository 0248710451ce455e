"""Strokes from a file, against Choi and Park's figures, CoolProp and GTC."""

import math
from pathlib import Path

import GTC
import pytest

from procedures.prover import PROVER
from tests.support.prover import CCM
from tests.support.runs import named

EXAMPLE = PROVER.plan_file.with_name("example.csv")
HEADINGS, STROKE = EXAMPLE.read_text().splitlines()
METER = ("reference_temperature=0 degC", "reference_pressure=101.325 kPa", "resolution=0.01 mL/min")
OF_METER = [part for setting in METER for part in ("--set", f"meter.{setting}")]


@pytest.fixture
def analyse(calbench):
    def command(*lines, options=()):
        Path("strokes.csv").write_text("\n".join(lines))
        return calbench("analyse", "prover", "strokes.csv", "--json", *options)

    return command


def test_the_worked_examples_with_the_18_storage_lines():
    worked = list(PROVER.worked_examples())
    assert [each for each in worked if not each.passed] == []
    assert sum(each.source.endswith("table 5") for each in worked) == 18


def test_the_paper_s_worst_stroke(calbench):
    document = calbench("analyse", "prover", EXAMPLE, "--json").json
    assert [result["name"] for result in document["results"]] == ["mass_flow", "standard_flow"]
    flow = document["results"][0]
    assert flow["value"] == pytest.approx(9.53881e-7, rel=5e-5)
    assert round(flow["expanded"] / flow["value"] * 100, 2) == 0.13
    assert flow["dof"] == pytest.approx(620, abs=10)
    lines = {line["name"]: line["contribution"] / flow["value"] * 100 for line in flow["budget"]}
    assert lines.pop("connecting volume") < 0.001
    assert lines == pytest.approx(
        {
            "diameter": 0.00945,
            "travel, resolution": 0.00001155,
            "pressure, scatter": 0.0079,
            "pressure, calibration": 0.0018,
            "temperature, scatter": 0.0024,
            "temperature, calibration": 0.017,
            "compressibility": 0.02,
            "storage in the connecting volume": 0.0490,
            "gate timing": 0.0323,
            "counter resolution": 0.001443,
            "counter time base": 1.2e-7,
        },
        rel=0.005,
    )


def test_one_sensor_at_both_gates_cancels_in_the_storage_as_gtc_finds(analyse):
    """Cylinder 2's lines hold twice its stroke: independent errors would give 3.7 times as much."""
    [flow] = named(analyse(HEADINGS, "2,0.65,60,101500,101510,293.15,293.05").json, "mass_flow")
    error = GTC.ureal(0, 0.017e-2 * 293.05)
    start, end = 101500 / (293.15 + error), 101510 / (293.05 + error)
    mass = math.pi / 4 * 0.019043**2 * 0.65 * end + 3.832e-4 * (end - start)
    assert flow["value"] == pytest.approx(mass.x / 60 * 28.96546e-3 / 8.314463 / 0.999624, 5e-5)
    [line] = [line for line in flow["budget"] if line["name"] == "temperature, calibration"]
    assert line["contribution"] / flow["value"] == pytest.approx(mass.u / mass.x, rel=0.005)


def test_a_meter_s_error_is_at_its_own_conditions(analyse):
    lines = f"{HEADINGS},meter (cm3/min)", f"{STROKE},44.50"
    [error] = named(analyse(*lines, options=OF_METER).json, "error")
    assert error["value"] / CCM == pytest.approx(44.50 - 44.261, abs=44.261 * 5e-5)
    refused = analyse(*lines)
    assert (refused.status, "meter.reference_temperature" in refused.err) == (2, True)


def test_rows_are_points_unless_a_column_makes_them_repeats(analyse):
    rows = [STROKE.replace("40.000", time) for time in ("40.00", "40.02", "40.04")]
    assert len(named(analyse(HEADINGS, *rows).json, "mass_flow")) == 3
    [flow] = named(analyse(f"{HEADINGS},point", *(f"{row},1" for row in rows)).json, "mass_flow")
    lines = {line["name"]: line for line in flow["budget"]}
    assert "pressure, scatter" not in lines
    scatter = lines["scatter of strokes"]
    assert scatter["u"] / flow["value"] == pytest.approx(0.02 / 40.02 / math.sqrt(3), rel=1e-3)
    assert (scatter["dof"], lines["gate timing"]["u"]) == (2, 0.0129)


def test_repeats_that_are_hardly_of_one_flow_get_a_warning(analyse):
    rows = f"{STROKE},1", f"{STROKE.replace('40.000', '50')},1"
    assert [w["code"] for w in analyse(f"{HEADINGS},point", *rows).json["warnings"]] == [
        "unsteady-flow"
    ]


def test_other_units_give_the_same_flow(analyse):
    headings = "cylinder,travel (mm),time (s),P_start (kPa),P_end (hPa),T_start (°C),T_end (degC)"
    other = analyse(headings, "1,250,40,101.5,1015.0693,20,20.1325").json["results"][0]
    assert other["value"] == pytest.approx(analyse(HEADINGS, STROKE).json["results"][0]["value"])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("7,0.25,40,101500,101500,293,293,2", "no cylinder 7"),
        ("1.5,0.25,40,101500,101500,293,293,2", "write 1, 2, 3"),
        ("2,0.25,40,101500,101500,293,293,1", "began on cylinder 1"),
        ("1,25,40,101500,101500,293,293,2", "travel of 25 m"),
        ("1,0.25,0,101500,101500,293,293,2", "no stroke's time"),
        ("1,0.25,40,101500,500,293,293,2", "0.5 kPa is outside"),
        ("1,0.25,40,101500,101500,20,293,2", "-253.15 °C is outside"),
    ],
)
def test_an_impossible_row_is_named(analyse, row, cause):
    outcome = analyse(f"{HEADINGS},point", f"{STROKE},1", row)
    assert outcome.status == 2
    assert "strokes.csv: row 2" in outcome.err
    assert cause in outcome.err


def test_a_mistyped_reading_of_the_meter_gets_a_warning(analyse):
    def codes(*readings):
        rows = (f"{STROKE},1,{each}" for each in readings)
        outcome = analyse(f"{HEADINGS},point,meter (cm3/min)", *rows, options=OF_METER)
        return [warning["code"] for warning in outcome.json["warnings"]]

    assert (codes(44.5, 44.6, 44.4), codes(44.5, 45.5, 44.4)) == ([], ["unsteady-meter"])


def test_a_table_that_names_its_gas_is_not_taken_for_air(analyse):
    lines = f"{HEADINGS},gas", f"{STROKE},N2"
    assert "row 1: its gas is 'N2', but the plan's is air" in analyse(*lines).err
    assert analyse(*lines, options=("--set", "gas=N2")).json["results"][0]["remark"] == "Of N2."


def test_a_tolerance_may_be_of_the_meter_s_full_scale(analyse):
    lines = f"{HEADINGS},meter (cm3/min)", f"{STROKE},44.50"
    options = [*OF_METER, "--set", "meter.tolerance=0.8%+0.2 % FS"]
    assert "needs the key range" in analyse(*lines, options=options).err
    document = analyse(*lines, options=[*options, "--set", "meter.range=0.1 L/min"]).json
    limit = named(document, "error")[0]["conformity"]["upper"]
    assert limit / CCM == pytest.approx(0.008 * 44.261 + 0.2, rel=1e-4)
