from pathlib import Path

import pytest
from PIL import Image

from tests.support.certificates import DATA, analysed, text_of, write_bench
from tests.support.runs import simulate


def listed(calbench, *arguments):
    return [run["run"] for run in calbench("runs", "--json", *arguments).json["runs"]]


def test_the_runs_to_recall_are_those_that_rest_on_the_standard(calbench):
    plain = simulate("wells", {"wells": ["WA"]}, data=DATA)["run"]
    watched = {"wells": ["WA"], "monitor": True, "item": {"serial": "B-2"}}
    with_monitor = simulate("wells", watched, data=DATA)["run"]
    of_file = analysed(calbench, "uim")["run"]
    for name in ("sprt2", "thermometers.sprt2", "sim-sprt2", "EXAMPLE-4"):
        assert listed(calbench, "--using", name) == [plain, with_monitor]
    assert listed(calbench, "--using", "monitor") == [with_monitor]
    assert (
        listed(calbench, "--using", "LAB-UIM")
        == listed(calbench, "--procedure", "uim")
        == [of_file]
    )
    assert listed(calbench, "--item", "b-2") == [with_monitor]
    assert listed(calbench, "--item", "copper", "--since", plain[:10]) == [plain, with_monitor]
    assert listed(calbench, "--until", "2001-01-01") == []
    assert calbench("runs", "--since", "1/2/26").status == 2
    (DATA / "runs" / f"{of_file}.db").write_text("damaged")
    assert listed(calbench, "--using", "monitor") == [with_monitor, of_file]


def test_a_recall_follows_a_comparison_back_to_the_survey_that_it_used(calbench):
    survey = analysed(calbench)["run"]
    Path("a.csv").write_text("reference (K),test_prt (ohm)\n77.6,20.4\n77.6,20.4\n")

    def compared(*arguments):
        return calbench("analyse", "comparison", "a.csv", "--json", *arguments).json["run"]

    compared()
    resting = compared("--set", 'points=[{temperature = "77.6 K", uniformity = "last"}]')
    write_bench("comparison", {"thermometers": {"sprt1": {"certificate": resting}}})
    further = compared()
    found = calbench("runs", "--using", "sprt2", "--json").json["runs"]
    assert [(run["run"], run.get("through")) for run in found] == [
        (survey, None),
        (resting, survey),
        (further, resting),
    ]
    assert listed(calbench, "--using", "monitor") == []
    (DATA / "runs" / f"{survey}.db").unlink()
    outcome = calbench("runs", "--using", "monitor")
    assert f"through {survey}" in outcome.out
    assert f"{resting} rests on {survey}, which cannot be read" in outcome.err


def check_block(calbench, millikelvins, serial="B-1"):
    """A run for each difference between the centre well and WA."""
    write_bench("wells")
    for difference in millikelvins:
        level = 77 + len(listed(calbench)) / 100
        centre = level + difference / 1000
        row = f"WA,{centre:.6f},{level:.6f},{level:.6f},{centre:.6f}"
        Path("row.csv").write_text(f"well,t1_O (K),t2_X (K),t1_X (K),t2_O (K)\n{row}\n")
        outcome = calbench("analyse", "wells", "row.csv", "--set", f"item.serial={serial}")
        assert outcome.status == 0, outcome.err


def test_limits_and_signals(calbench):
    check_block(calbench, [0.0, 0.2, 0.0, 0.2, 0.0, *[0.3] * 8, -0.6])
    chart = calbench("chart", "mean_difference", "--baseline", 5, "--json", "--out", "c.png").json
    [series] = chart["series"]
    # The mean is 0.08 mK and each moving range 0.2 mK; tables give the factor 2.66.
    limits = [series[key] * 1000 for key in ("lower", "centre", "upper")]
    assert limits == pytest.approx([0.08 - 0.532, 0.08, 0.08 + 0.532], abs=1e-3)
    signals = [point["signals"] for point in series["points"]]
    assert signals == [[]] * 12 + [["shift"], ["outside the limits"]]
    with Image.open("c.png") as picture:
        assert picture.width > picture.height > 400
    assert "limits -0.45 to 0.61" in calbench("chart", "mean_difference", "--baseline", 5).out


def test_a_measurement_counts_once_and_items_and_simulations_never_mix(calbench):
    check_block(calbench, [0.1, 0.2])
    again = calbench("analyse", "wells", listed(calbench)[0], "--json").json["run"]
    simulate("wells", {"wells": ["WA"], "item": {"serial": "B-1"}}, data=DATA)
    [series] = calbench("chart", "mean_difference", "--json").json["series"]
    assert [point["run"] for point in series["points"]] == [again, listed(calbench)[1]]
    assert series["lower"] is None
    check_block(calbench, [0.3], serial="B-2")
    assert "--item: 'B-1', 'B-2'" in calbench("chart", "mean_difference").err
    assert calbench("chart", "mean_difference", "--item", "B-2").status == 0
    assert calbench("chart", "uniformity", "--sim", "--out", "c.pdf").status == 0
    assert "SIMULATED" in text_of("c.pdf")
    assert "did you mean 'uniformity'" in calbench("chart", "uniformty").err
    assert calbench("chart", "difference", "--only", "well=WZ").status == 2


def test_a_point_with_the_same_number_at_another_pressure_is_left_out(calbench):
    plans = [{"points": [pressure], "falling": []} for pressure in ("400 Pa", "900 Pa", "400 Pa")]
    first, other, last = (simulate("uim", plan, data=DATA)["run"] for plan in plans)
    [series] = calbench("chart", "error", "--sim", "--json").json["series"]
    assert [point["run"] for point in series["points"]] == [first, last]
    assert f"another point: {other}" in calbench("chart", "error", "--sim").out
