import math

import pytest

from daq.errors import InputError
from daq.physics.cvd import CallendarVanDusen, class_tolerance

PT100 = CallendarVanDusen(100.0)
OHMS = {-200: 18.5201, -100: 60.2558, -50: 80.3063, 0: 100.0, 20: 107.7935, 100: 138.5055}
OHMS |= {200: 175.8560, 400: 247.0920, 850: 390.4811}


@pytest.mark.parametrize(("celsius", "ohms"), OHMS.items())
def test_a_pt100_both_ways(celsius, ohms):
    kelvin = celsius + 273.15
    assert PT100.resistance(kelvin) == pytest.approx(ohms, abs=5e-5)
    assert PT100.temperature(ohms) == pytest.approx(kelvin, abs=2e-4)
    assert PT100.temperature(PT100.resistance(kelvin)) == pytest.approx(kelvin, abs=1e-9)
    step = PT100.resistance(kelvin + 0.01) - PT100.resistance(kelvin - 0.01)
    assert PT100.slope(kelvin) == pytest.approx(step / 0.02, rel=1e-7)


@pytest.mark.parametrize("ohms", [-5.0, 0.0, 5.0, 450.0, 1000.0, 1e300, math.nan])
def test_a_resistance_far_off_the_curve_is_refused(ohms):
    with pytest.raises(InputError, match="R0 = 100"):
        PT100.temperature(ohms)


def test_a_curve_that_turns_far_outside_its_range_still_converts_inside_it():
    fitted_near_zero = CallendarVanDusen(100.0, c=1e-9)
    assert fitted_near_zero.temperature(107.7935) == pytest.approx(293.15, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "element", "celsius", "tolerance"),
    [
        ("AA", "wire-wound", 100, 0.27),
        ("A", "wire-wound", -100, 0.35),
        ("B", "wire-wound", -196, 1.28),
        ("C", "film", 600, 6.6),
        ("AA", "film", -0.01, 0.100017),
        ("A", "wire-wound", -196, None),
        ("A", "film", -40, None),
    ],
)
def test_class_tolerances(name, element, celsius, tolerance):
    assert class_tolerance(name, element, celsius + 273.15) == pytest.approx(tolerance)
