"""First order, and the faults that other engines have had."""

import copy
import math
import statistics

import pytest

from daq import uncertainty as un
from daq.errors import InputError
from daq.results import Result
from daq.uncertainty import normal

BOTH_SIDES = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "atanh")
FUNCTIONS = [
    *((name, x) for name in (*BOTH_SIDES, "exp", "radians", "degrees") for x in (-0.6, 0.6)),
    *((name, x) for name in ("sqrt", "log", "log10", "log2") for x in (0.3, 4.0)),
    ("acosh", 1.5),
]


def numerical_slope(function, x):
    return (function(x + 1e-6) - function(x - 1e-6)) / 2e-6


def test_an_input_used_twice_is_counted_as_one():
    x = normal(3.0, 0.1)
    assert ((x - x).u, (x / x).u) == (0, 0)
    assert (x + x).u == pytest.approx(0.2)
    assert (x * x).u == pytest.approx(0.6)
    assert [line.input for line in un.budget(x * x + x)] == [x]


def test_a_copy_of_an_input_is_the_same_input():
    x = normal(3.0, 0.1)
    assert (copy.deepcopy([x])[0] - x).u == (copy.copy(x) - x).u == 0


@pytest.mark.parametrize(
    "singular",
    [un.sqrt, abs, lambda x: x**0.5, lambda x: un.asin(x + 1), lambda x: un.atan2(x, x)],
)
def test_an_exact_input_at_a_singular_point_adds_nothing(singular):
    result = singular(normal(0, 0)) + normal(1, 0.25, dof=7)
    assert (result.u, result.dof) == (0.25, pytest.approx(7))
    assert all(map(math.isfinite, result.sensitivities.values()))


def test_an_exact_zero_factor_under_a_root_is_exact():
    assert un.sqrt(normal(0, 0) * normal(2, 0.1)).u == 0


def test_an_uncertain_input_at_a_singular_point_is_refused():
    with pytest.raises(InputError, match="no finite derivative by input 'x'"):
        un.budget(un.sqrt(normal(0, 0.1, name="x")))


@pytest.mark.parametrize(
    ("x", "power", "value", "slope"),
    [(-3, 2, 9, -6), (-2, 3, -8, 12), (2, -1, 0.5, -0.25), (-2, -2, 0.25, 0.25), (0, 1, 0, 1)],
)
@pytest.mark.parametrize("as_exponent", [int, float, lambda n: normal(n, 0)])
def test_integer_powers(x, power, value, slope, as_exponent):
    base = normal(x, 0.01)
    result = base ** as_exponent(power)
    assert (result.value, result.sensitivities[base]) == (value, slope)
    assert result.u == pytest.approx(abs(slope) * 0.01)


def test_integer_literals_in_powers_are_floats_in_monte_carlo():
    x = normal(2, 1e-6)
    assert un.monte_carlo(10**-x + normal(2, 0) ** -1 + x**0, trials=1000).mean == pytest.approx(
        1.51
    )


@pytest.mark.parametrize(("name", "x"), FUNCTIONS)
def test_each_derivative_has_the_right_sign_and_size(name, x):
    ours, theirs, source = getattr(un, name), getattr(math, name), normal(x, 1e-9)
    assert ours(x) == ours(source).value == theirs(x)
    assert ours(source).sensitivities[source] == pytest.approx(numerical_slope(theirs, x), rel=1e-7)
    assert un.monte_carlo(ours(source), trials=200).mean == pytest.approx(theirs(x))


@pytest.mark.parametrize("y", [-0.4, 0.4])
@pytest.mark.parametrize("x", [-1.5, 1.5])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        *((un.atan2, math.atan2), (un.hypot, math.hypot), (un.minimum, min), (un.maximum, max)),
        *[(f, f) for f in (lambda a, b: abs(a) ** b, lambda a, b: (2 - a) / b - 3 / -a + 2**b)],
    ],
)
def test_derivatives_of_two_arguments_in_every_quadrant(ours, theirs, x, y):
    first, second = normal(x, 1e-9), normal(y, 1e-9)
    result = ours(first, second)
    assert result.value == pytest.approx(theirs(x, y))
    assert result.sensitivities[first] == pytest.approx(numerical_slope(lambda a: theirs(a, y), x))
    assert result.sensitivities[second] == pytest.approx(numerical_slope(lambda b: theirs(x, b), y))
    assert un.monte_carlo(result, trials=200).mean == pytest.approx(theirs(x, y))


@pytest.mark.parametrize(
    "make",
    [
        lambda: normal(math.nan, 1),
        lambda: normal(1, math.nan),
        lambda: normal(1, 1, dof=math.nan),
        lambda: normal(1, -1),
        lambda: un.from_readings([1, math.nan, 2]),
        lambda: normal(1, 1) + math.nan,
        lambda: normal(1e200, 1) * 1e200,
        lambda: (normal(0, 1e200) * 1e200).u,
        lambda: un.log(normal(-1, 1)),
        lambda: un.exp(normal(1000, 1)),
        lambda: normal(-8, 1) ** (1 / 3),
        lambda: (normal(-2, 0) ** normal(2, 0.1)).u,
        lambda: un.monte_carlo(un.sqrt(normal(1, 1)), trials=1000),
    ],
)
def test_nan_never_reaches_a_result(make):
    with pytest.raises(InputError):
        make()


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_u_and_dof_hold_at_any_scale(scale):
    total = normal(0, 3 * scale, dof=5) + normal(0, 4 * scale)
    assert (total.u / scale, total.dof) == pytest.approx((5, 5 * 625 / 81))


def test_a_long_sum_neither_overflows_the_stack_nor_takes_quadratic_time():
    # At n², this would be 10¹⁰ steps, and the test would not end.
    total = sum(normal(1, 0.5, dof=4) for _ in range(100_000))
    assert (total.value, total.u, total.dof) == pytest.approx((1e5, 0.5 * math.sqrt(1e5), 4e5))


def test_a_value_that_is_used_again_and_again_is_visited_once():
    x = doubled = normal(1, 1)
    for _ in range(200):
        doubled = doubled + doubled
    assert doubled.sensitivities == {x: 2.0**200}


def test_contradictory_correlations_are_refused():
    a, b, c = (normal(1, 1, name=name) for name in "abc")
    un.correlate(a, b, 0.9)
    un.correlate(b, c, 0.9)
    un.correlate(a, c, 0.9)
    assert (a + b + c).u == pytest.approx(math.sqrt(8.4))
    un.correlate(a, c, -0.9)  # the sum's variance is still positive
    with pytest.raises(InputError, match="not positive semidefinite"):
        un.correlation(a + b + c, a)
    with pytest.raises(InputError, match="positive semidefinite"):
        un.from_covariance([1, 2], [[1, 2], [2, 1]])


def test_full_correlation_is_allowed():
    a, b, c = un.from_covariance([1, 2, 3], [[1, 1, -1], [1, 1, -1], [-1, -1, 1]])
    assert ((a - b).u, (a + b - c).u) == pytest.approx((0, 3))
    assert un.monte_carlo(a + c, trials=1000).u == pytest.approx(0, abs=1e-6)


def test_a_sample_gives_what_its_rows_give():
    x, y = [1.0, 2.5, 2.0, 4.5, 3.0], [2.2, 2.9, 3.1, 5.0, 3.3]
    read = un.from_sample({"x": x, "y": y})
    rows = [a - 2 * b for a, b in zip(x, y, strict=True)]
    result = read["x"] - 2 * read["y"]
    assert (result.u, result.dof) == pytest.approx((statistics.stdev(rows) / math.sqrt(5), 4))


def test_a_sample_is_one_term_even_without_correlation():
    read = un.from_sample({"x": [1, -1, 1, -1], "y": [1, 1, -1, -1]})
    a, b = normal(0, 1, dof=3), normal(0, 1, dof=3)
    assert (a + b).dof == pytest.approx(6)
    un.one_sample([a, b])
    assert ((read["x"] + read["y"]).dof, (a + b).dof) == pytest.approx((3, 3))


def test_a_slight_correlation_changes_the_dof_slightly():
    a, b = normal(0, 2), normal(0, 1, dof=10)
    un.correlate(a, b, 1e-9)
    assert (a + b).dof == pytest.approx(250)


def test_subtotals_count_the_correlation_within_a_group():
    a, b = normal(0, 3, group="standard"), normal(0, 4, group="standard")
    total = a + b + 2 * normal(0, 1, group="room") + normal(0, 9)
    assert un.subtotals(total) == pytest.approx({"standard": 5, "room": 2})
    assert Result("y", total, "K").to_json()["groups"][0]["share"] == pytest.approx(25 / 110)
    un.correlate(a, b, 1)
    assert un.subtotals(total)["standard"] == pytest.approx(7)


def test_a_specification_follows_the_reading():
    limits = [un.from_specification(x, percent=0.5, plus=0.1).u * math.sqrt(3) for x in (20, -200)]
    assert limits == pytest.approx([0.2, 1.1])


def test_a_fixed_k_states_the_coverage_that_it_gives():
    # GUM table G.2: 95.45 % takes k = 2.87 at 4 degrees of freedom.
    assert Result("y", normal(0, 1), "", k=2).to_json()["coverage"] == pytest.approx(
        0.9545, abs=5e-5
    )
    assert un.coverage_probability(4.9, 2.87) == pytest.approx(0.9545, abs=1e-4)


@pytest.mark.parametrize(
    ("value", "simple", "guarded", "four"),
    [
        (5, "pass", "pass", "pass"),
        (8, "pass", "pass", "pass"),
        (8.1, "pass", "fail", "conditional pass"),
        (10, "pass", "fail", "conditional pass"),
        (10.1, "fail", "fail", "conditional fail"),
        (12, "fail", "fail", "conditional fail"),
        (12.1, "fail", "fail", "fail"),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_decision_rules(value, simple, guarded, four, sign):
    judged = [
        un.conformity(normal(sign * value, 1), lower=-10, upper=10, rule=rule, k=2).verdict
        for rule in un.RULES
    ]
    assert judged == [simple, guarded, four]


def test_few_degrees_of_freedom_widen_the_risk():
    # GUM table G.2: t = 2.78 leaves 2.5 % in one tail at 4 degrees of freedom.
    assert un.conformity(normal(0, 1, dof=4), upper=2.78).probability == pytest.approx(
        0.975, abs=2e-4
    )


def test_an_exact_value_conforms_or_does_not():
    assert [un.conformity(normal(x, 0), upper=0.3).probability for x in (0.1 * 3, 0.31)] == [1, 0]
