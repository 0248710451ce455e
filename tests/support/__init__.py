"""What many tests share."""

import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
#: The command, for a process of its own.
CALBENCH = [sys.executable, "-m", "daq"]
