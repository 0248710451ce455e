"""The worked examples of the guides, and the flatness study, beside what the engine gives.

A tolerance is half a unit of the published figure's last digit, unless a comment says otherwise.
"""

import math
import statistics
from collections.abc import Iterator

from daq import uncertainty as un
from daq.evaluate.budget import BUILT_IN, Budget
from daq.files.toml import read_toml
from daq.results import Json, Worked
from daq.uncertainty import Uncertain

_TRIALS = 2_000_000

#: Ten repeats on each of three parts, in mm (Choi and Hur, 2023).
FLATNESS_READINGS = {
    "A": [0.2667, 0.2667, 0.2666, 0.2666, 0.2666, 0.2667, 0.2667, 0.2667, 0.2667, 0.2666],
    "B": [0.0832, 0.0831, 0.0829, 0.0828, 0.0830, 0.0856, 0.0860, 0.0828, 0.0829, 0.0828],
    "C": [0.2234, 0.2232, 0.2232, 0.2231, 0.2232, 0.2232, 0.2232, 0.2232, 0.2232, 0.2232],
}


def worked_examples() -> Iterator[Worked]:
    for examples in (
        *(_end_gauge, _impedance, _voltage_standard, _hardness, _weight),
        *(_additive, _mass, _gauge_block, _conformity, _flatness),
    ):
        yield from examples()


def end_gauge() -> Uncertain:
    """GUM H.1, in nm."""
    standard = un.normal(50_000_623, 25, dof=18, name="l_s")
    difference = un.normal(215, 9.7, dof=25.6, name="d")
    alpha = un.rectangular(11.5e-6, 2e-6, name="alpha_s")
    theta = un.normal(-0.1, 0.2, name="theta") + un.arcsine(0, 0.5, name="Delta")
    d_alpha = un.rectangular(0, 1e-6, dof=50, name="d_alpha")
    d_theta = un.rectangular(0, 0.05, dof=2, name="d_theta")
    return standard + difference - standard * (d_alpha * theta + alpha * d_theta)


def _end_gauge() -> Iterator[Worked]:
    source, length = "GUM H.1, end gauge", end_gauge()
    k = un.coverage_factor(length.dof, 0.99)
    yield Worked(source, "length", 50_000_838, length.value, 0.5, "nm")
    yield Worked(source, "u", 32, length.u, 0.5, "nm")
    yield Worked(source, "effective dof", 16.7, length.dof, 0.1)  # printed truncated
    yield Worked(source, "k at 99 %", 2.92, k, 0.005)
    yield Worked(source, "U", 93, k * length.u, 1, "nm")  # the guide multiplies the rounded u
    higher = un.cautions(length)[0].u or math.nan
    yield Worked(source, "u with second-order terms", 34, higher, 0.5, "nm")


def impedance() -> dict[str, Uncertain]:
    """GUM H.2, in ohms."""
    read = un.from_sample(
        {
            "V": [5.007, 4.994, 5.005, 4.990, 4.999],
            "I": [19.663e-3, 19.639e-3, 19.640e-3, 19.685e-3, 19.678e-3],
            "phi": [1.0456, 1.0438, 1.0468, 1.0428, 1.0433],
        }
    )
    size = read["V"] / read["I"]
    return {"R": size * un.cos(read["phi"]), "X": size * un.sin(read["phi"]), "Z": size}


def _impedance() -> Iterator[Worked]:
    source, ours = "GUM H.2, impedance", impedance()
    for name, value, u in (("R", 127.732, 0.071), ("X", 219.847, 0.295), ("Z", 254.260, 0.236)):
        yield Worked(source, name, value, ours[name].value, 0.0005, "ohm")
        yield Worked(source, f"u({name})", u, ours[name].u, 0.001, "ohm")  # u(X) is 0.2956
    for first, second, r in (("R", "X", -0.588), ("R", "Z", -0.485), ("X", "Z", 0.993)):
        obtained = un.correlation(ours[first], ours[second])
        yield Worked(source, f"r({first}, {second})", r, obtained, 0.0005)


def _voltage_standard() -> Iterator[Worked]:
    source = "GUM H.5, voltage standard"
    means = [172, 116, 13, 144, 106, 31, 60, 125, 163, 41]
    deviations = [60, 77, 111, 101, 67, 93, 80, 73, 88, 86]
    days = un.analysis_of_variance(means, deviations, n=5)
    yield Worked(source, "mean", 97, days.mean, 0.5, "uV")
    yield Worked(source, "s of the daily means", 57, statistics.stdev(means), 0.5, "uV")
    yield Worked(source, "s within days", 85, days.within, 0.5, "uV")
    yield Worked(source, "F", 2.25, days.f, 0.02)  # the guide divides the rounded 57 and 85


def hardness() -> Uncertain:
    """GUM H.6, in Rockwell C units."""
    depth = un.from_readings([36.0] * 5, pooled=(0.45, math.inf)) + un.from_resolution(0, 0.1)
    machines = un.normal(0, 0.10 / math.sqrt(6)) + un.normal(0, 0.11 / math.sqrt(6))
    block = un.triangular(0, 0.015 * 36.0 / 2)
    return 100 - depth - machines - block - un.normal(0, 0.5)


def _hardness() -> Iterator[Worked]:
    yield Worked(
        "GUM H.6, hardness (some inputs as recalled)", "u", 0.55, hardness().u, 0.005, "HRC"
    )


def weight() -> Uncertain:
    """EA-4/02 S2, in mg."""
    standard = un.from_expanded(10_000_005, 45, k=2) + un.rectangular(0, 15)
    difference = un.from_readings([10, 30, 20], pooled=(25, math.inf))
    return standard + difference + un.rectangular(0, 10) + un.rectangular(0, 10)


def _weight() -> Iterator[Worked]:
    source, mass = "EA-4/02 S2, 10 kg weight", weight()
    yield Worked(source, "mass", 10_000_025, mass.value, 0.5, "mg")
    yield Worked(source, "u", 29.2, mass.u, 0.1, "mg")  # the guide sums rounded lines


def additive() -> dict[str, Uncertain]:
    """JCGM 101, 9.2, by clause."""

    def flat(u: float) -> Uncertain:
        return un.rectangular(0, u * math.sqrt(3))

    return {
        "9.2.2": un.normal(0, 1) + un.normal(0, 1) + un.normal(0, 1) + un.normal(0, 1),
        "9.2.3": flat(1) + flat(1) + flat(1) + flat(1),
        "9.2.4": flat(1) + flat(1) + flat(1) + flat(10),
    }


def _additive() -> Iterator[Worked]:
    # The guide's figures are from trials too, so the tolerance is its δ, or for 9.2.2 and 9.2.3
    # a third of it, which still tells the two apart.
    ends = {"9.2.2": (3.92, 0.017), "9.2.3": (3.88, 0.017), "9.2.4": (17.0, 0.05)}
    for clause, total in additive().items():
        source, (end, tolerance) = f"JCGM 101 {clause}, sum of four", ends[clause]
        run = un.monte_carlo(total, trials=_TRIALS)
        yield Worked(source, "95 % interval, low", -end, run.symmetric[0], tolerance)
        yield Worked(source, "95 % interval, high", end, run.symmetric[1], tolerance)
        if clause != "9.2.3":  # which is too near the line to call
            yield Worked(source, "first order validated", int(clause == "9.2.2"), +run.validates, 0)


def mass() -> Uncertain:
    """JCGM 101, 9.3, in mg."""
    reference = un.normal(100_000, 0.050, name="m_R") + un.normal(1.234, 0.020, name="dm_R")
    air = un.rectangular(1.2, 0.1, name="rho_a")
    of_weight = un.rectangular(8000, 1000, name="rho_W")
    of_reference = un.rectangular(8000, 50, name="rho_R")
    return reference * (1 + (air - 1.2) * (1 / of_weight - 1 / of_reference)) - 100_000


def _mass() -> Iterator[Worked]:
    source, excess = "JCGM 101 9.3, mass", mass()
    run = un.monte_carlo(excess, trials=_TRIALS, digits=1)
    yield Worked(source, "value", 1.2340, excess.value, 0.00005, "mg")
    yield Worked(source, "u, first order", 0.0539, excess.u, 0.00005, "mg")
    # Both sides are from trials: δ for two digits of u, and 0.003 on the shortest interval.
    yield Worked(source, "u, Monte Carlo", 0.0754, run.u, 0.0005, "mg")
    yield Worked(source, "shortest 95 % interval, low", 1.0834, run.shortest[0], 0.003, "mg")
    yield Worked(source, "shortest 95 % interval, high", 1.3825, run.shortest[1], 0.003, "mg")
    yield Worked(source, "first order validated", 0, +run.validates, 0)


def gauge_block() -> Uncertain:
    """JCGM 101, 9.5, in nm."""
    standard = un.student_t(50_000_623, 25, dof=18)
    difference = (
        un.student_t(215, 6, dof=24) + un.student_t(0, 4, dof=5) + un.student_t(0, 7, dof=8)
    )
    alpha = un.rectangular(11.5e-6, 2e-6)
    theta = un.normal(-0.1, 0.2) + un.arcsine(0, 0.5)
    d_alpha = un.curvilinear_trapezoid(0, 1e-6, 0.1)
    d_theta = un.curvilinear_trapezoid(0, 0.05, 0.5)
    return standard + difference - standard * (d_alpha * theta + alpha * d_theta) - 50_000_000


def _gauge_block() -> Iterator[Worked]:
    source, length = "JCGM 101 9.5, gauge block", gauge_block()
    expanded = un.coverage_factor(length.dof, 0.99) * length.u
    run = un.monte_carlo(length, trials=_TRIALS, coverage=0.99)
    yield Worked(source, "u, first order", 32, length.u, 0.5, "nm")
    yield Worked(source, "first-order 99 % interval, low", 745, length.value - expanded, 0.5, "nm")
    yield Worked(source, "first-order 99 % interval, high", 931, length.value + expanded, 0.5, "nm")
    yield Worked(source, "mean, Monte Carlo", 838, run.mean, 0.5, "nm")
    yield Worked(source, "u, Monte Carlo", 36, run.u, 0.5, "nm")
    # Both sides are from trials.
    yield Worked(source, "shortest 99 % interval, low", 745, run.shortest[0], 2, "nm")
    yield Worked(source, "shortest 99 % interval, high", 932, run.shortest[1], 2, "nm")


def speed_limit_with_margin() -> float:
    """JCGM 106, 8.3.3: the reading in km/h that is over 100 with a probability of 99.9 %."""
    from scipy.optimize import brentq

    def excess(reading: float) -> float:
        speed = un.from_specification(reading, percent=2, k=1)
        return un.conformity(speed, lower=100).probability - 0.999

    return float(brentq(excess, 100, 120))


def _conformity() -> Iterator[Worked]:
    what = "probability of conformance"
    zener = un.conformity(un.normal(-5.47, 0.05), upper=-5.40)
    yield Worked("JCGM 106 7.3.3, Zener diode", what, 0.92, zener.probability, 0.005)
    oil = un.conformity(un.normal(13.6, 1.8), lower=12.5, upper=16.3)
    yield Worked("JCGM 106 7.4, viscosity", what, 0.66, oil.probability, 0.005)
    limits = un.acceptance_limits(0.25, 0.95, lower=0, upper=1)
    for side, expected, limit in zip(("lower", "upper"), (0.45, 0.55), limits, strict=True):
        yield Worked("JCGM 106 7.7.5", f"{side} acceptance limit", expected, limit or 0.0, 0.005)
    risk = 100 * (1 - un.conformity(un.normal(8, 1), upper=10).probability)
    yield Worked("JCGM 106 8.3.2", "risk on a guard band of 2u", 2.3, risk, 0.05, "%")
    speed = speed_limit_with_margin()
    yield Worked("JCGM 106 8.3.3, speed radar", "rejection limit", 107, speed, 0.5, "km/h")
    for percent, expected in ((0.1, 6.0584), (1, 7.0327), (2, 7.3804)):
        _, limit = un.acceptance_limits(1.2755, 1 - percent / 100, lower=-10, upper=10)
        what = f"acceptance limit for a risk of {percent} %"
        yield Worked("NASA-HDBK-8739.19-4, table 5-4", what, expected, limit or 0.0, 0.00005, "mV")


def flatness(part: str) -> Json:
    """The built-in budget, with that part's readings."""
    tables, readings = read_toml(BUILT_IN["flatness"]), FLATNESS_READINGS[part]
    tables["inputs"]["part"]["readings"] = readings
    tables["inputs"]["area"]["half_width"] = f"{(max(readings) - min(readings)) / 2} mm"
    result: Json = Budget(tables, "flatness").to_json()["results"][0]
    return result


def _flatness() -> Iterator[Worked]:
    for part, value in (("A", 0.270), ("B", 0.087), ("C", 0.226)):
        source, result = f"Choi and Hur 2023, part {part}", flatness(part)
        passed = result["conformity"]["verdict"] == "pass"
        yield Worked(source, "flatness", value, result["value"] / 1000, 0.0005, "mm")
        yield Worked(source, "within 0.15 mm", int(part == "B"), int(passed), 0)
        # The u that is printed for part C, 1.292 µm, is below its own largest line, 1.660 µm.
        if u := {"A": 1.660, "B": 1.938}.get(part):
            yield Worked(source, "u", u, result["u"], 0.0005, "um")
