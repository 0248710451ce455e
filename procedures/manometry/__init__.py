"""What the procedures on the manometer share: its bench, its interlocks, and taking its zero."""

from pathlib import Path

BENCH_FILE = Path(__file__).with_name("bench.toml")
