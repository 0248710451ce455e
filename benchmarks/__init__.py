"""Speed and memory, as ratios. Run `python -m benchmarks`."""
