"""`python -m benchmarks [NAME...]` prints each ratio, and exits 1 if one misses its target."""

import importlib
import pkgutil
import platform
import sys
from pathlib import Path


def main() -> int:
    found = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    names = sys.argv[1:] or [name for name in found if name not in ("__main__", "measuring")]
    print(f"Python {platform.python_version()} on {platform.platform()}\n")
    print("| Work | calbench | Against | Ratio | Target |\n| --- | --- | --- | --- | --- |")
    missed = False
    for name in names:
        for row in importlib.import_module(f"benchmarks.{name}").measure():
            target = "" if row.target is None else f"≤ {row.target:.3g}"
            if row.target is not None and row.ratio > row.target:
                missed, target = True, f"{target}: missed"
            ours, theirs = (f"{figure:.3g} {row.unit}" for figure in (row.ours, row.theirs))
            print(f"| {row.work} | {ours} | {row.against}: {theirs} | {row.ratio:.2f} | {target} |")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
