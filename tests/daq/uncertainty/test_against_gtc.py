"""Random models, evaluated here and by the GUM Tree Calculator."""

import math
import random
from itertools import combinations

import GTC
import pytest

from daq import uncertainty as un
from daq.evaluate.model import parse_model

#: Each is defined for every argument. GTC's `abs` gives a plain number, so it is left out.
FORMS = (
    *("({} + {})", "({} - {})", "({} * {})", "({} / (1.5 + sin({})))", "(2.5 - {} * 3 + -{})"),
    *("((2 + cos({})) ** tanh({}))", "(atan({}) ** 3 + 2 ** sin({}))", "atan2({}, 2 + sin({}))"),
    *("(sqrt(1 + {} ** 2) / exp(cos({})))", "(log(2 + sin({})) * log10(2 + cos({})))"),
    *("(asin(sin({}) / 2) - acos(cos({}) / 2))", "(tan(sin({})) + sinh(cos({})))"),
    *("(cosh(sin({})) * asinh({}))", "(acosh(2.5 + sin({})) + atanh(cos({}) / 2))"),
)


def random_model(rng, names, depth):
    if not depth or (depth < 3 and rng.random() < 0.2):
        return rng.choice(names)
    return rng.choice(FORMS).format(*(random_model(rng, names, depth - 1) for _ in range(2)))


def random_inputs(rng):
    ours, theirs = {}, {}
    for name in "abcd":
        x, u, dof = rng.uniform(-3, 3), rng.uniform(0.001, 0.1), rng.choice([2, 7.5, 50, math.inf])
        ours[name], theirs[name] = un.normal(x, u, dof=dof), GTC.ureal(x, u, dof)
    for name in "ef":
        x, u = rng.uniform(-3, 3), rng.uniform(0.001, 0.1)
        ours[name], theirs[name] = un.normal(x, u), GTC.ureal(x, u, independent=False)
    r = rng.uniform(-1, 1)
    un.correlate(ours["e"], ours["f"], r)
    GTC.set_correlation(r, theirs["e"], theirs["f"])
    common = [rng.gauss(0, 0.1) for _ in range(rng.randint(4, 9))]
    sample = {name: [1 + each + rng.gauss(0, 0.1) for each in common] for name in "xyz"}
    ours |= un.from_sample(sample)
    theirs |= zip(sample, GTC.type_a.multi_estimate_real(list(sample.values())), strict=True)
    return ours, theirs


@pytest.mark.parametrize("seed", range(20))
def test_random_models_agree_in_value_u_dof_and_correlation(seed):
    rng = random.Random(seed)
    ours, theirs = random_inputs(rng)
    pairs = []
    for _ in range(25):
        text = random_model(rng, list(ours), 3)
        got, expected = parse_model(text).evaluate(ours), eval(text, vars(GTC) | theirs)
        assert (got.value, got.u) == pytest.approx((expected.x, expected.u), rel=1e-9), text
        assert 1 / got.dof == pytest.approx(1 / expected.df, rel=1e-8), text
        pairs.append((got, expected))
    for (first, first_gtc), (second, second_gtc) in combinations(pairs[:6], 2):
        expected = GTC.get_correlation(first_gtc, second_gtc)
        assert un.correlation(first, second) == pytest.approx(expected, abs=1e-9)
