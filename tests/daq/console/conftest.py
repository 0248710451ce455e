import pytest

from daq.console.access import TOKEN_VARIABLES
from tests.support.console import end_runs


@pytest.fixture(autouse=True)
def no_token_and_no_run_left(own_folder, monkeypatch):
    for variable in TOKEN_VARIABLES.values():
        monkeypatch.delenv(variable, raising=False)
    yield
    end_runs()
