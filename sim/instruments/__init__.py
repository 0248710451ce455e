"""The wire dialect of each instrument."""
