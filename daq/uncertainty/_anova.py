"""One-way analysis of variance (GUM H.5): is there an effect between days, or only within them?"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from daq.errors import InputError


class Variances(NamedTuple):
    mean: float
    within: float  # the pooled standard deviation
    between: float  # the standard deviation of the groups' effect; 0 if none is seen
    f: float
    p_value: float  # the chance of so large an F, were there no effect
    #: The u of the mean, and its dof, with an effect between the groups and without one.
    with_effect: tuple[float, int]
    without_effect: tuple[float, int]


def analysis_of_variance(means: Sequence[float], deviations: Sequence[float], n: int) -> Variances:
    """From each group's mean and standard deviation. Every group has `n` readings."""
    from scipy.special import fdtrc

    groups = len(means)
    if groups < 2 or len(deviations) != groups or n < 2 or not any(deviations):
        raise InputError("this needs two or more groups, each with a mean, an s and two readings")
    mean = math.fsum(means) / groups
    among = n * math.fsum((each - mean) ** 2 for each in means) / (groups - 1)
    within = math.fsum(s * s for s in deviations) / groups
    count = groups * n
    overall = ((groups - 1) * among + (count - groups) * within) / (count - 1)
    return Variances(
        mean=mean,
        within=math.sqrt(within),
        between=math.sqrt(max(among - within, 0.0) / n),
        f=among / within,
        p_value=float(fdtrc(groups - 1, count - groups, among / within)),
        with_effect=(math.sqrt(among / count), groups - 1),
        without_effect=(math.sqrt(overall / count), count - 1),
    )
