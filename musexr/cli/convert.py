"""``musexr convert``: save a model in another form."""

import logging
from argparse import Namespace

from musexr.cli.console import CommandError
from musexr.cli.model import model_from, refuse_muse1_options
from musexr.inputs import write_model
from musexr.inputs.muse1 import find_settings
from musexr.message.dataset import is_scenario_file

logger = logging.getLogger(__name__)


def run(args: Namespace) -> int:
    """Write the model or the MESSAGEix scenario in the form that the suffix of OUT chooses."""
    settings = find_settings(args.model)
    homes = [args.model, settings.parent] if settings else [args.model]
    if args.out.exists() and any(home.exists() and args.out.samefile(home) for home in homes):
        raise CommandError(f"{args.out} is the model itself. Convert it to another place.")
    if is_scenario_file(args.model):
        from musexr.cli.message import convert

        refuse_muse1_options(args)
        return convert(args)
    write_model(model_from(args), args.out, overwrite=args.overwrite)
    logger.info("Wrote %s", args.out)
    return 0
