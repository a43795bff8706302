"""What the commands that read results share."""

from collections.abc import Iterator
from contextlib import contextmanager

from musexr.analysis.asking import RequestError
from musexr.cli.console import CommandError


@contextmanager
def plain_errors() -> Iterator[None]:
    """Show a request that the results cannot meet as a message, with no traceback."""
    try:
        yield
    except RequestError as error:
        raise CommandError(str(error)) from error
