"""``musexr convert``: save a model in another form."""

import logging
from argparse import Namespace

from musexr.cli.console import CommandError
from musexr.cli.model import model_from
from musexr.inputs import write_model

logger = logging.getLogger(__name__)


def run(args: Namespace) -> int:
    """Write the model in the form that the suffix of OUT chooses."""
    if args.out.exists() and args.model.exists() and args.out.samefile(args.model):
        raise CommandError(f"{args.out} is the model itself. Convert it to another place.")
    write_model(model_from(args), args.out, overwrite=args.overwrite)
    logger.info("Wrote %s", args.out)
    return 0
