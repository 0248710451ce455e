"""Calibration methods: for each, a plan, its states and its analysis."""
