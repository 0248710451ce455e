"""Procedures as state machines, and the runner that carries them out."""
