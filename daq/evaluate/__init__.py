"""Evaluations that need no bench: budget files, readings and fits."""
