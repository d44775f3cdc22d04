"""Run the command as `python -m tailfast`."""

import sys

from tailfast._cli import main

if __name__ == "__main__":
    sys.exit(main())
