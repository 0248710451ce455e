"""The GUM engine: write a model as arithmetic on uncertain numbers."""

from daq.uncertainty._budget import BudgetLine, budget, coverage_factor
from daq.uncertainty._core import Input, Uncertain, correlate, correlation, covariance
from daq.uncertainty._functions import exp, log, sqrt
from daq.uncertainty._inputs import dof_from_reliability, from_readings, normal, rectangular
from daq.uncertainty._rounding import rounded
from daq.uncertainty._series import modified_z_scores, pooled_deviation
from daq.uncertainty._streaming import Running

__all__ = [
    "BudgetLine",
    "Input",
    "Running",
    "Uncertain",
    "budget",
    "correlate",
    "correlation",
    "covariance",
    "coverage_factor",
    "dof_from_reliability",
    "exp",
    "from_readings",
    "log",
    "modified_z_scores",
    "normal",
    "pooled_deviation",
    "rectangular",
    "rounded",
    "sqrt",
]
