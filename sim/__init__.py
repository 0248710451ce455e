"""Simulated apparatus and instruments, which speak the real wire protocols."""
