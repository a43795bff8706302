"""``musexr explain``: say why the agents chose as they did."""

import sys
from argparse import Namespace

from musexr.analysis import explain
from musexr.cli.reading import plain_errors


def run(args: Namespace) -> int:
    """Print the explanation, whatever the log level."""
    with plain_errors():
        text = explain(args.results, args.year, args.commodity, args.region, args.agent).text
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
    return 0
