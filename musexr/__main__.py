"""``python -m musexr``: the command line."""

import sys

from musexr.cli import main

if __name__ == "__main__":
    sys.exit(main())
