"""Budgets and coverage factors."""

import math
from dataclasses import dataclass

from daq.uncertainty._core import Input, Uncertain


@dataclass(frozen=True)
class BudgetLine:
    input: Input
    sensitivity: float
    contribution: float  # |sensitivity| × u
    share: float  # of the sum of the squared contributions


def budget(result: Uncertain) -> list[BudgetLine]:
    """A line for each input that has an uncertainty, the largest first."""
    terms = [(x, c, abs(c) * x.u) for x, c in result.sensitivities.items() if x.u]
    total = sum(contribution**2 for _, _, contribution in terms) or 1.0
    lines = [BudgetLine(x, c, part, part**2 / total) for x, c, part in terms]
    return sorted(lines, key=lambda line: -line.contribution)


def coverage_factor(dof: float, coverage: float = 0.95) -> float:
    """Student's t at the degrees of freedom, truncated as in GUM G.6.4."""
    from scipy.special import ndtri, stdtrit

    tail = (1 + coverage) / 2
    if math.isinf(dof):
        return float(ndtri(tail))
    # A dof of 4 that arithmetic made 3.9999999999 must not fall to 3.
    return float(stdtrit(math.floor(dof * (1 + 1e-9)) or dof, tail))
