"""The comparison's arithmetic, on tables whose answers can be worked by hand."""

import math
import tomllib
from pathlib import Path

import pytest
import tomli_w
from GTC import type_a

from procedures.thermometry import BENCH_FILE
from tests.support.runs import assert_agrees_with_truth, example_of, named, simulate, warnings_of

INDICATOR = {"well": "WA", "reads": "temperature", "resolution": "1 mK"}
PT100 = {"well": "WA", "reads": "resistance", "resolution": "0.01 mohm", "repeatability": "0.1 mK"}
R0, A, B, C = 100.02, 3.91e-3, -5.8e-7, -4.3e-12


def ohms(t):
    return R0 * (1 + A * t + B * t**2 + (C * (t - 100) * t**3 if t < 0 else 0))


@pytest.fixture
def analyse(calbench):
    def command(table, tested, celsius=(0,), **settings):
        points = [{"temperature": f"{t} degC"} for t in celsius]
        plan = {"procedure": "comparison", "thermometers": {"x": tested}, "points": points}
        Path("plan.toml").write_text(tomli_w.dumps(plan | settings))
        Path("a.csv").write_text(table)
        given = ("plan.toml", "a.csv", "--bench", BENCH_FILE, "--json")
        return calbench("analyse", *given)

    return command


@pytest.fixture
def fit(analyse):
    def command(*celsius, resistance=ohms):
        rows = "".join(f"{n},{t},{resistance(t)!r}\n" for n, t in enumerate(celsius, start=1))
        return analyse(f"point,reference (degC),x (ohm)\n{rows}", PT100, celsius).json

    return command


def test_the_example_table(calbench):
    example = example_of("comparison")
    document = calbench("analyse", "comparison", example, "--json").json
    assert named(document, "temperature")[0]["value"] == pytest.approx(77.612283, abs=1e-6)
    assert named(document, "error")[0]["crossed"]


def test_the_error_is_indication_less_reference_and_its_repeatability_is_type_a(analyse):
    table = "reference (degC),x (degC)\n0.010,0.060\n0.011,0.064\n0.012,0.061\n0.010,0.066\n"
    [error] = named(analyse(table, INDICATOR).json, "error")
    expected = type_a.estimate([0.050, 0.053, 0.049, 0.056])
    [line] = [line for line in error["budget"] if line["name"] == "x, repeatability"]
    assert (error["value"], line["u"], line["dof"]) == pytest.approx(
        (expected.x, expected.u, expected.df)
    )


def test_both_halves_count_alike_whatever_their_length(analyse):
    rows = "0,0.1,\n0,0.1,\n0,0.1,sprt1\n0,0.3,x\n"
    [error] = named(analyse(f"reference (degC),x (degC),centre\n{rows}", INDICATOR).json, "error")
    assert error["value"] == pytest.approx(0.2)


def test_a_reference_in_ohms_is_converted(analyse):
    document = analyse("sprt1 (ohm),x (ohm)\n25.544261,100\n", PT100).json
    assert named(document, "error")[0]["value"] == pytest.approx(-0.01, abs=5e-6)


@pytest.mark.parametrize(
    ("shown", "rule", "verdict"),
    [
        (50.249, "simple", "pass"),  # class A allows 0.25 K at 50 °C
        (49.749, "simple", "fail"),
        (50.249, "guard-band", "fail"),
        (50.251, "four-outcome", "conditional fail"),
    ],
)
def test_the_class_verdict(analyse, shown, rule, verdict):
    table = "reference (degC),x (degC)\n" + f"50,{shown}\n" * 2
    outcome = analyse(table, INDICATOR | {"tolerance_class": "A"}, [50], rule=rule)
    judged = named(outcome.json, "error")[0]["conformity"]
    assert (outcome.status, judged["verdict"], judged["upper"]) == (0, verdict, pytest.approx(0.25))


def test_there_is_no_verdict_where_the_class_is_not_defined(analyse):
    table = "reference (degC),x (degC)\n" + "-80,-80\n" * 2
    document = analyse(table, INDICATOR | {"tolerance_class": "AA"}, [-80]).json
    assert "conformity" not in named(document, "error")[0]
    assert warnings_of(document, "outside-class")


def test_a_point_without_a_repeatability_has_no_result(analyse):
    table = "reference (degC),x (degC)\n0,0\n0,0\n50,50\n"
    document = analyse(table, INDICATOR, [0, 50]).json
    assert [result["labels"]["point"] for result in named(document, "error")] == [1]
    assert warnings_of(document, "no-result")[0]["labels"]["point"] == 2


@pytest.mark.parametrize(
    ("table", "celsius", "said"),
    [
        ("reference (degC),x (ohm)\n0,100\n20,108\n", [0], "row 2: the plan has no point at 293"),
        ("reference (degC),x (ohm)\n0,100\n", [0, 0], "point 1 or 2"),
        ("point,reference (degC),x (ohm)\n2,0,100\n", [0, 50], "no point 2 at 273"),
        ("reference (degC),x (ohm),centre\n0,100,WO\n", [0], "row 1: centre"),
        ("reference (degC),x (ohm)\n0,1000\n", [0], "row 1: 1000"),
        ("reference (degC),x (K)\n0,273\n", [0], "ohm"),
    ],
)
def test_a_table_that_does_not_fit_the_plan_is_refused(analyse, table, celsius, said):
    outcome = analyse(table, PT100, celsius)
    assert outcome.status == 2
    assert said in outcome.err


def test_the_fit_recovers_the_coefficients_and_convert_reads_its_file(fit, calbench):
    document = fit(-195.55, -80, -40, 0, 50)
    found = [named(document, name)[0]["value"] for name in ("r0", "a", "b", "c")]
    assert found == pytest.approx([R0, A, B, C], rel=1e-8, abs=0)
    [file] = document["files"]
    path = Path("calbench-data/runs", file)
    between, beyond = calbench("convert", path, ohms(-120), ohms(90), "--json").json["results"]
    assert (between["value"], between["extrapolated"]) == (pytest.approx(153.15, abs=1e-6), False)
    assert between["u"] > 0.99 * max(each["u"] for each in named(document, "error"))
    assert beyond["extrapolated"]
    assert not warnings_of(document, "fit-unchecked")


def test_r0_is_as_uncertain_as_the_ice_point_in_a_fit_through_its_points(fit):
    document = fit(-80, -40, 0, 50)
    ice = named(document, "error")[2]
    assert named(document, "r0")[0]["u"] == pytest.approx(ice["u"] * 0.39083, rel=1e-3)
    assert warnings_of(document, "fit-unchecked")


def test_a_point_off_the_curve_shows_in_the_residuals_and_the_files_uncertainty(fit):
    bent = fit(-195.55, -80, -40, 0, 50, resistance=lambda t: ohms(t) + 0.04 * (t == -40))
    summary = bent["fits"]["x"]
    assert max(summary["residuals"]) == summary["residuals"][2] > 0.03
    assert summary["u"] > math.hypot(*summary["residuals"])


def test_one_spare_point_gives_the_lack_of_fit_one_degree_of_freedom(fit):
    bent = fit(-195.55, -80, -40, 0, 50, resistance=lambda t: ohms(t) + 0.2 * (t == -40))
    assert [named(bent, name)[0]["dof"] for name in "abc"] == pytest.approx([1, 1, 1], abs=0.01)


def test_too_few_temperatures_give_no_coefficients(fit):
    assert warnings_of(fit(-40, 0, 50), "no-fit")
    assert not named(fit(0, 0, 50), "r0")


def test_points_on_no_platinum_curve_give_no_file(fit):
    document = fit(-80, -40, 0, 50, resistance=lambda t: 100 - t / 10)
    assert warnings_of(document, "no-fit")
    assert "files" not in document


def test_three_points_from_the_ice_point_up_need_no_c():
    baths = [
        {"temperature": f"{t} degC", "stability": "1 mK", "uniformity": "1 mK"} for t in (0, 25, 50)
    ]
    plan = {"points": [{"temperature": each["temperature"]} for each in baths]}
    document = simulate("comparison", plan, {"apparatus": {"block": {"baths": baths}}})
    assert_agrees_with_truth(document, "r0", "a", "b")
    assert not named(document, "c")


def test_a_simulated_runs_file_says_so():
    document = simulate("comparison", data=Path("data"))
    assert_agrees_with_truth(document, "error", "r0", "a", "b", "c")
    written = tomllib.loads(Path("data/runs", document["files"][0]).read_text("utf-8"))
    assert written["description"].startswith("SIMULATED")
    assert written["certificate"] == document["run"]
