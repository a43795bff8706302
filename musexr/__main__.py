"""``python -m musexr``: the command line."""

import sys

from musexr.cli import program

if __name__ == "__main__":
    sys.exit(program())
