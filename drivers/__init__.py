"""Instrument drivers: bytes in, SI values out."""
