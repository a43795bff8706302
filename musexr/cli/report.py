"""``musexr report``: show results as one web page."""

import logging
from argparse import Namespace

from musexr.cli.console import CommandError
from musexr.cli.reading import plain_errors
from musexr.report import write_report
from musexr.report.interface import MissingExtraError

logger = logging.getLogger(__name__)


def run(args: Namespace) -> int:
    """Write the page, over an earlier report if there is one."""
    try:
        with plain_errors():
            write_report(args.results, args.output)
    except MissingExtraError as error:
        raise CommandError(str(error)) from error
    logger.info("Wrote %s (%.1f MB). Open it in a browser.", args.output, args.output.stat().st_size / 1e6)
    return 0
