"""What the procedures in a copper block share: its bench, and the crossed sequence."""

from pathlib import Path

BENCH_FILE = Path(__file__).with_name("bench.toml")
