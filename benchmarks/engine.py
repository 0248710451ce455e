"""The uncertainty engine against its peers, on the mercury manometer's budget of 12 inputs."""

import importlib.util
import math
import tracemalloc
from collections.abc import Callable
from typing import Any

import GTC
import numpy as np

from benchmarks.measuring import Ratio, paired_times
from daq import uncertainty

_TRIALS = 1_000_000
_INPUTS = (  # name, value, u, dof
    ("L1", -0.05, 1e-7, 50),
    ("L2", 0.05, 1e-7, 50),
    ("L3", -0.05, 1e-7, 50),
    ("g", 9.798322, 2e-6, 12.5),
    ("rho_r", 13545.8924, 0.068, math.inf),
    ("beta1", 1.8115212e-4, 3e-8, math.inf),
    ("beta2", 7.7552831e-9, 1e-13, math.inf),
    ("t", 21.3, 0.005, 50),
    ("R", 0.4, 5e-4, 50),
    ("rho_test", 0.152, 1.52e-3, math.inf),
    ("rho_back", 2e-6, 2e-8, math.inf),
    ("p_back", 0.17, 1.7e-4, 50),
)


def _pressure(inputs: list[Any]) -> Any:
    l1, l2, l3, g, rho_r, beta1, beta2, t, level, rho_test, rho_back, p_back = inputs
    dt = t - 20
    rho = rho_r / (1 + beta1 * dt + beta2 * dt**2)
    mean = (l1 + l3) / 2
    gas = rho_back * g * (level - l2) - rho_test * g * (level - mean)
    return rho * g * (l2 - mean) + gas + p_back


# Each contender makes the inputs, and gets the value, u, dof and every line's contribution.
def _ours() -> tuple[float, float, float, object]:
    p = _pressure([uncertainty.normal(x, u, dof=dof, name=name) for name, x, u, dof in _INPUTS])
    return p.value, p.u, p.dof, uncertainty.budget(p)


def _gtc() -> tuple[float, float, float, object]:
    p = _pressure([GTC.ureal(x, u, dof, label=name) for name, x, u, dof in _INPUTS])
    return p.x, p.u, p.df, GTC.reporting.budget(p, trim=0)


def _uncertainties() -> tuple[float, float, float, object]:
    from uncertainties import ufloat

    p = _pressure([ufloat(x, u, name) for name, x, u, _ in _INPUTS])
    return p.nominal_value, p.std_dev, math.nan, p.error_components()


def _metrolopy() -> tuple[float, float, float, object]:
    from metrolopy import gummy

    inputs = [gummy(x, u, dof=dof, name=name) for name, x, u, dof in _INPUTS]
    p = _pressure(inputs)
    return p.x, p.u, p.dof, [p.ufrom(each) for each in inputs]


def _our_trials() -> tuple[float, float]:
    p = _pressure([uncertainty.normal(x, u) for _, x, u, _ in _INPUTS])
    run = uncertainty.monte_carlo(p, trials=_TRIALS)
    return run.mean, run.u


def _numpy_trials() -> tuple[float, float]:
    random = np.random.default_rng(1)
    p = _pressure([random.normal(x, u, _TRIALS) for _, x, u, _ in _INPUTS])
    np.quantile(p, [0.025, 0.975])
    return p.mean(), p.std(ddof=1)


def _peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure() -> list[Ratio]:
    peers = {
        "GTC": (_gtc, 1 / 3),
        "uncertainties": (_uncertainties, None),
        "metrolopy": (_metrolopy, None),
    }
    ratios = []
    np.testing.assert_allclose(_ours()[2], _gtc()[2], rtol=1e-6)  # the dof
    for name, (peer, target) in peers.items():
        if importlib.util.find_spec(name):
            np.testing.assert_allclose(_ours()[:2], np.array(peer()[:2], float), rtol=1e-6)
            ours, theirs = paired_times(_ours, peer, rounds=60, calls=5)
            ratios.append(Ratio("12-input budget", ours * 1e6, theirs * 1e6, "µs", name, target))
    np.testing.assert_allclose(_our_trials(), _numpy_trials(), rtol=0.005)
    ours, theirs = paired_times(_our_trials, _numpy_trials)
    added = _peak_megabytes(_our_trials)
    return [
        *ratios,
        Ratio("A million trials", ours * 1e3, theirs * 1e3, "ms", "plain numpy", 1.0),
        Ratio(
            "A million trials, memory", added, _peak_megabytes(_numpy_trials), "MB", "plain numpy"
        ),
        Ratio("A million trials, memory", added, 50, "MB", "allowance", 1.0),
    ]
