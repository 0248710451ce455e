"""The tables in docs/instruments.md are tables that work."""

import pytest

from daq import plugins
from daq.bench.file import parse_bench
from daq.bench.station import build_driver
from tests.support.driven import documented
from tests.support.meters import Case, Meter


def test_each_table_builds_its_driver_and_shows_the_defaults():
    bench = parse_bench(documented(), "instruments.md")
    assert len(bench.instruments) > 10
    for name, instrument in bench.instruments.items():
        build_driver(bench, name)
        if instrument.driver != "generic":
            options = plugins.load("drivers", instrument.driver).Options
            assert options(**instrument.options).model_dump() == options().model_dump()


def test_the_generic_example_reads_its_simulated_instrument():
    table = documented()["instruments"]["columns"]
    inputs = {"L1": 0.012345678, "L2": 0.5}
    meter = Meter(Case("generic", inputs, "m", 1e-9, table["options"], table["simulation"]))
    assert [meter.station.read(role).value for role in meter.truth] == pytest.approx(
        list(inputs.values()), abs=1e-12
    )
