"""The core of calbench: bench, runner, journal, uncertainty engine and reports."""

__version__ = "0.1.0"
