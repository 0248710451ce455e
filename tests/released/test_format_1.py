"""What the first release wrote must open in every later one. Never change the files in format_1."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from daq.logger.loading import load_log_plan
from daq.run.loading import load_plan
from tests.support.runs import assert_agrees_with_truth

KEPT = Path(__file__).with_name("format_1")
INTERRUPTED = "2026-12-21-0002-wells"
COMPLETED = sorted(path.stem for path in KEPT.glob("runs/*.db") if path.stem != INTERRUPTED)


@pytest.fixture(autouse=True)
def copies(own_folder):
    shutil.copytree(KEPT / "runs", "calbench-data/runs")
    for path in KEPT.glob("*.toml"):
        shutil.copy(path, path.name)


def test_every_kind_of_run_is_kept_and_listed(calbench):
    runs = calbench("runs", "--json").json["runs"]
    assert {run["kind"] for run in runs} == {"procedure", "log", "analysis"}
    assert len({run["procedure"] for run in runs}) == 7
    assert [run["run"] for run in runs if run["status"] != "completed"] == [INTERRUPTED]


@pytest.mark.parametrize("run", COMPLETED)
def test_a_journal_opens_whole(calbench, run):
    with closing(sqlite3.connect(f"calbench-data/runs/{run}.db")) as database:
        [(rows,)] = database.execute("SELECT count(*) FROM entries WHERE channel IS NOT NULL")
    assert calbench("show", run, "--json").json["results"]
    assert len(calbench("export", run).out.splitlines()) == 1 + rows
    assert calbench("verify", run).status == 0


def test_an_interrupted_run_resumes(calbench):
    assert_agrees_with_truth(calbench("resume", INTERRUPTED, "--json").json, "difference")


def test_the_bench_and_the_plans_are_read(calbench):
    assert calbench("check", "--sim").status == 0
    for name in ("wells", "stability", "comparison", "uim-zero", "uim", "prover"):
        assert load_plan(f"{name}.toml")[1].procedure == name
    for name in ("ambient", "nitrogen"):
        assert load_log_plan(f"{name}.toml").name == name


def test_the_budget_and_the_thermometer_are_read(calbench):
    assert calbench("budget", "budget.toml", "--json").json["results"][0]["name"] == "flatness"
    [ice] = calbench("convert", "thermometer.toml", 100, "--json").json["results"]
    assert ice["value"] == pytest.approx(273.15, abs=0.3)  # a Pt100 of class B
