"""Moved to `series`."""

from daq.uncertainty.series import modified_z_scores, pooled_deviation

__all__ = ["modified_z_scores", "pooled_deviation"]
