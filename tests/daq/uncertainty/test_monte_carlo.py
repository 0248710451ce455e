import math

import pytest
from scipy import stats

from daq import uncertainty as un
from daq.errors import InputError
from daq.uncertainty import normal

TRIALS = 200_000


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (normal(5, 2), stats.norm(5, 2)),
        (un.rectangular(5, 2), stats.uniform(3, 4)),
        (un.triangular(5, 2), stats.triang(0.5, 3, 4)),
        (un.arcsine(5, 2), stats.arcsine(3, 4)),
        (un.trapezoidal(5, 2, 0.5), stats.trapezoid(0.25, 0.75, 3, 4)),
        (un.trapezoidal(5, 2, 1), stats.uniform(3, 4)),
        (un.from_resolution(5, 4), stats.uniform(3, 4)),
    ],
)
@pytest.mark.parametrize("coverage", [0.3, 0.9])
def test_each_distribution_has_its_u_and_its_quantiles(ours, theirs, coverage):
    run = un.monte_carlo(ours, trials=TRIALS, coverage=coverage)
    assert ours.u == pytest.approx(theirs.std())
    assert (run.mean, run.u) == pytest.approx((5, theirs.std()), abs=0.02)
    assert theirs.cdf(run.symmetric) == pytest.approx(
        [0.5 - coverage / 2, 0.5 + coverage / 2], abs=0.005
    )


def test_a_curvilinear_trapezoid_has_the_variance_of_jcgm_101():
    run = un.monte_carlo(un.curvilinear_trapezoid(0, 2, 0.5), trials=TRIALS)
    assert run.u == pytest.approx(math.sqrt(2**2 / 3 + 1 / 9), rel=0.006)


def test_readings_are_drawn_from_a_scaled_t():
    mean = un.from_readings([1, 2, 3, 4, 5, 6])
    run = un.monte_carlo(mean, trials=TRIALS)
    assert run.symmetric == pytest.approx(stats.t(5, 3.5, mean.u).interval(0.95), abs=0.04)


def test_type_b_is_counted_once():
    # Its dof must not add the tails of t, nor may a second use be a second draw.
    x = un.rectangular(0, 1, dof=3)
    run = un.monte_carlo(x + x, trials=TRIALS)
    assert (run.u, *run.symmetric) == pytest.approx((2 / math.sqrt(3), -1.9, 1.9), abs=0.01)
    assert un.monte_carlo(x - x, trials=1000).u == 0


@pytest.mark.parametrize("r", [-0.8, 0.5])
@pytest.mark.parametrize(
    "shapes",
    [(normal, normal), (un.rectangular, un.rectangular), (un.arcsine, un.arcsine)],
)
def test_correlated_inputs_keep_their_coefficient_and_their_shape(shapes, r):
    a, b = (shape(0, 1) for shape in shapes)
    alone = un.monte_carlo(a, trials=TRIALS).symmetric
    un.correlate(a, b, r)
    assert un.monte_carlo(a * b, trials=TRIALS).mean / (a.u * b.u) == pytest.approx(r, abs=0.012)
    assert un.monte_carlo(a + 0 * b, trials=TRIALS).symmetric == pytest.approx(alone, rel=0.02)


def test_a_sample_is_drawn_from_one_multivariate_t():
    read = un.from_sample({"x": [1, 2, 3, 4, 6], "y": [1.1, 2.0, 3.2, 3.9, 6.1]})
    difference = read["x"] - read["y"]
    expected = stats.t(4, difference.value, difference.u).interval(0.95)
    run = un.monte_carlo(difference, trials=TRIALS)
    assert run.symmetric == pytest.approx(expected, abs=0.07 * difference.u)


def test_the_shortest_interval_of_a_square_starts_at_zero():
    run = un.monte_carlo(normal(0, 1) ** 2, trials=TRIALS, upper=1)
    assert run.shortest == pytest.approx((0, stats.chi2(1).ppf(0.95)), abs=0.07)
    assert run.symmetric == pytest.approx(stats.chi2(1).interval(0.95), rel=0.12)
    assert run.probability == pytest.approx(stats.chi2(1).cdf(1), abs=0.005)
    assert not run.validates


def test_a_seed_repeats_its_trials():
    x = un.exp(normal(0, 1))
    first, again, other = (un.monte_carlo(x, trials=5000, seed=seed) for seed in (7, 7, 8))
    assert first == again
    assert first.mean != other.mean


def test_the_adaptive_procedure_goes_on_until_the_digits_are_settled():
    easy, hard = (un.monte_carlo(normal(0, u)) for u in (1.1, 5.0))
    assert easy.trials == 1_000_000 < hard.trials
    assert (hard.converged, hard.validates, hard.tolerance) == (True, True, 0.05)
    assert not un.monte_carlo(normal(0, 5.0), trials=300).converged


def test_a_few_trials_without_a_value_are_left_out_and_counted():
    run = un.monte_carlo(un.sqrt(normal(3.5, 1)), trials=TRIALS)
    assert run.discarded == pytest.approx(TRIALS * stats.norm.cdf(-3.5), abs=30)


@pytest.mark.parametrize(
    "settings", [{"trials": 0}, {"trials": 199}, {"trials": 10**12}, {"seed": -1}, {"k": 50}]
)
def test_impossible_settings_are_refused(settings):
    with pytest.raises(InputError):
        un.monte_carlo(normal(0, 1), **settings)


def codes(result):
    return [caution.code for caution in un.cautions(result)]


def test_cautions_name_what_first_order_misses():
    [caution] = un.cautions(un.cos(normal(0, 0.1, name="tilt")))
    assert (caution.code, "'tilt'" in caution.message) == ("zero-sensitivity", True)
    assert caution.u == pytest.approx(0.1**2 / math.sqrt(2), rel=0.06)
    assert codes(un.hypot(normal(0, 1), normal(0, 1))) == ["zero-sensitivity"]
    assert codes(normal(0.5, 1) ** 2) == codes(un.log(normal(1, 0.5))) == ["nonlinear"]
    assert codes(un.rectangular(0, 10) + normal(0, 1)) == ["dominant-line"]


def test_there_is_no_caution_where_first_order_holds():
    x, y = normal(10, 0.1), un.rectangular(5, 0.05)
    for result in (x * y, x + y - x + normal(0, 1), y * x / y, x + normal(0, 0) * y):
        assert codes(result) == []
    assert codes(normal(1e7, 1e-8) / normal(1e7, 1e-8)) == []
