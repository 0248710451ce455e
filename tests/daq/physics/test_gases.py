"""Densities against CoolProp 8.1 and CIPM-2007, and Ciddor's index against NIST's toolbox."""

import pytest

from daq.physics.ciddor import refractive_index
from daq.physics.gases import density, water_fraction
from daq.uncertainty import normal

STATES = (101325.0, 273.15), (100000.0, 293.15), (85000.0, 308.15)
COOLPROP = {
    "air": (1.2930656, 1.188817, 0.9611464),
    "N2": (1.2503861, 1.149594, 0.9294592),
    "Ar": (1.7839561, 1.640075, 1.3258997),
    "He": (0.17848117, 0.164137, 0.13273795),
    "O2": (1.4290328, 1.313764, 1.0620904),
    "CO2": (1.9768127, 1.815164, 1.4656126),
}


@pytest.mark.parametrize("gas", COOLPROP)
def test_each_gas_agrees_with_coolprop(gas):
    assert [density(gas, *state) for state in STATES] == pytest.approx(COOLPROP[gas], rel=3e-5)


@pytest.mark.parametrize(
    ("celsius", "pressure", "humidity", "water", "rho"),
    [
        (15, 101325, 0, 0, 1.2255213),
        (20, 101325, 0.5, 0.01158934, 1.1993139),
        (23, 100000, 0.4, 0.01128923, 1.1717329),
        (27, 95000, 0.8, 0.03016631, 1.0904534),
    ],
)
def test_moist_air_follows_cipm_2007(celsius, pressure, humidity, water, rho):
    fraction = water_fraction(humidity, pressure, celsius + 273.15)
    assert fraction == pytest.approx(water, abs=1e-8)
    assert density("air", pressure, celsius + 273.15, fraction) == pytest.approx(rho, abs=1e-7)


@pytest.mark.parametrize("gas", ["air", "CO2"])
def test_an_uncertain_state_gives_the_slope_of_the_real_gas(gas):
    rho = density(gas, normal(1e5, 0), normal(293.15, 1.0))
    assert rho.u == pytest.approx(density(gas, 1e5, 292.65) - density(gas, 1e5, 293.65), rel=1e-5)


@pytest.mark.parametrize(
    ("celsius", "pressure", "humidity", "index"),
    [
        (20, 101325, 0, 1.000271800),
        (20, 60000, 0, 1.000160924),
        (5, 100000, 0, 1.000282756),
        (20, 100000, 1, 1.000267394),
        (20, 101325, 0.5, 1.000271373),
    ],
)
def test_ciddor(celsius, pressure, humidity, index):
    found = refractive_index(633e-9, pressure, celsius + 273.15, humidity)
    assert found == pytest.approx(index, abs=1e-9)
