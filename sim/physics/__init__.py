"""Apparatus that evolves in time and knows the true values."""
