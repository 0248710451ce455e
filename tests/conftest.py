import json
import os
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from daq.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Each test has an empty working folder, and instrument locks of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CALBENCH_LOCK_DIR", str(tmp_path / ".locks"))


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def calbench(capsys):
    """Runs the command in this process: `calbench("run", "wells", "--sim").status`."""

    def command(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return command


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs all that any test needs, so there a skip hides something."""
    report = yield
    if report.skipped and os.environ.get("CALBENCH_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped where none may be: {report.longrepr}"
    return report


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="kill and fault far more runs")


@pytest.fixture
def long_form(request):
    return request.config.getoption("--long")
