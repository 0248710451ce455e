"""Statistics of whole series."""

import math
import statistics
from collections.abc import Iterable, Sequence


def pooled_deviation(groups: Iterable[Sequence[float]]) -> tuple[float, int]:
    """The standard deviation within groups, and its dof; (0, 0) if no group has a repeat."""
    squares, dof = 0.0, 0
    for group in groups:
        mean = statistics.fmean(group)
        squares += sum((value - mean) ** 2 for value in group)
        dof += len(group) - 1
    return (math.sqrt(squares / dof) if dof else 0.0), dof


def modified_z_scores(values: Sequence[float], least_mad: float = 0.0) -> list[float]:
    """Iglewicz and Hoaglin's robust scores. `least_mad` allows for coarse resolution."""
    median = statistics.median(values)
    mad = max(statistics.median(abs(value - median) for value in values), least_mad)
    return [0.6745 * (value - median) / mad if mad else 0.0 for value in values]
