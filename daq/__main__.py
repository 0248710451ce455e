"""`python -m daq` is `calbench`, for starting it with this very interpreter."""

import sys

from daq.cli import main

if __name__ == "__main__":
    sys.exit(main())
