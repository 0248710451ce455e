"""Published fits and type A evaluations, beside ours.

The data are from JCGM 100:2008, annex H, and NIST's Statistical Reference Datasets.
"""

import math
from collections.abc import Iterable, Iterator

from daq.results import Worked
from daq.uncertainty import Running, correlation
from daq.uncertainty.fits import fit_polynomial
from daq.uncertainty.series import mean_of

THERMOMETER_READINGS = (
    *(21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511),
)
THERMOMETER_CORRECTIONS = (
    *(-0.171, -0.169, -0.166, -0.159, -0.164, -0.165, -0.156, -0.157, -0.159, -0.161, -0.160),
)
NORRIS = (
    *((0.2, 0.1), (337.4, 338.8), (118.2, 118.1), (884.6, 888.0), (10.1, 9.2), (226.5, 228.1)),
    *((666.3, 668.5), (996.3, 998.5), (448.6, 449.1), (777.0, 778.9), (558.2, 559.2), (0.4, 0.3)),
    *((0.6, 0.1), (775.5, 778.1), (666.9, 668.8), (338.0, 339.3), (447.5, 448.9), (11.6, 10.8)),
    *((556.0, 557.7), (228.1, 228.3), (995.8, 998.0), (887.6, 888.8), (120.2, 119.6), (0.3, 0.3)),
    *((0.3, 0.6), (556.8, 557.6), (339.1, 339.3), (887.2, 888.0), (999.0, 998.5), (779.0, 778.9)),
    *((11.1, 10.2), (118.3, 117.6), (229.2, 228.9), (669.1, 668.4), (448.9, 449.2), (0.5, 0.2)),
)
MAVRO = tuple(
    2 + last_digits / 10_000
    for last_digits in (
        *(18, 17, 18, 19, 18, 17, 15, 14, 15, 15, 17, 18, 18, 19, 19, 21, 20, 16, 14, 13, 13, 15),
        *(15, 16, 15, 14, 13, 14, 15, 14, 15, 16, 15, 16, 19, 20, 20, 21, 22, 23, 24, 25, 27, 26),
        *(26, 26, 27, 26, 25, 24),
    )
)
_DAILY_MICROVOLTS = (172, 116, 13, 144, 106, 31, 60, 125, 163, 41)


def worked_examples() -> Iterable[Worked]:
    return [*_thermometer(), *_voltage_standard(), *_norris(), *_univariate()]


def _thermometer() -> Iterator[Worked]:
    """Each tolerance is half of the last printed digit."""
    fit = fit_polynomial([t - 20 for t in THERMOMETER_READINGS], THERMOMETER_CORRECTIONS)
    (intercept, slope), at_30 = fit.coefficients, fit.at(10.0)
    for row in (
        ("intercept", -0.1712, intercept.value, 5e-5, "°C"),
        ("u of the intercept", 0.0029, intercept.u, 5e-5, "°C"),
        ("slope", 0.00218, slope.value, 5e-6, ""),
        ("u of the slope", 0.00067, slope.u, 5e-6, ""),
        ("their correlation", -0.930, correlation(intercept, slope), 5e-4, ""),
        ("residual s", 0.0035, fit.s, 5e-5, "°C"),
        ("correction at 30 °C", -0.1494, at_30.value, 5e-5, "°C"),
        ("u at 30 °C", 0.0041, at_30.u, 5e-5, "°C"),
        ("dof at 30 °C", 9, at_30.dof, 1e-9, ""),
    ):
        yield Worked("JCGM 100, H.3", *row)


def _voltage_standard() -> Iterator[Worked]:
    mean = mean_of(_DAILY_MICROVOLTS)
    yield Worked("JCGM 100, H.5", "mean of the days, less 10 V", 97, mean.value, 0.5, "µV")
    yield Worked("JCGM 100, H.5", "s of the days", 57, mean.u * math.sqrt(10), 0.5, "µV")


def _norris() -> Iterator[Worked]:
    fit = fit_polynomial([x for x, _ in NORRIS], [y for _, y in NORRIS])
    intercept, slope = fit.coefficients
    for what, certified, ours in (
        ("intercept", -0.262323073774029, intercept.value),
        ("u of the intercept", 0.232818234301152, intercept.u),
        ("slope", 1.00211681802045, slope.value),
        ("u of the slope", 0.000429796848199937, slope.u),
        ("residual s", 0.884796396144373, fit.s),
    ):
        yield Worked("NIST StRD, Norris", what, certified, ours, abs(certified) * 1e-11)


def _univariate() -> Iterator[Worked]:
    """A double holds NumAcc4's scatter to only eight digits."""

    def alternating(whole: int) -> list[float]:
        return [float(f"{whole}.{tenth}") for tenth in (2, *(1, 3) * 500)]

    for name, values, mean, s, lag1, share in (
        ("Mavro", MAVRO, 2.001856, 0.000429123454003053, 0.937989183438248, 1e-11),
        ("NumAcc1", [10000001, 10000003, 10000002], 10000002, 1, -0.5, 1e-13),
        ("NumAcc2", alternating(1), 1.2, 0.1, -0.999, 1e-13),
        ("NumAcc3", alternating(1000000), 1000000.2, 0.1, -0.999, 1e-9),
        ("NumAcc4", alternating(10000000), 10000000.2, 0.1, -0.999, 1e-8),
    ):
        series, source = Running(values), f"NIST StRD, {name}"
        yield Worked(source, "mean", mean, series.mean, mean * 1e-14)
        yield Worked(source, "s", s, series.s, s * share)
        yield Worked(source, "lag-1 autocorrelation", lag1, series.lag1, share)
