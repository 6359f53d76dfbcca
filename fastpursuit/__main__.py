"""Run the command line as ``python -m fastpursuit``."""

import sys

from fastpursuit.cli import main

if __name__ == "__main__":
    sys.exit(main())
