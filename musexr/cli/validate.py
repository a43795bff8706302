"""``musexr validate``: check a model without running it."""

import logging
from argparse import Namespace

from musexr.cli.console import CommandError
from musexr.cli.model import model_from, refuse_muse1_options
from musexr.message.dataset import is_scenario_file

logger = logging.getLogger(__name__)


def run(args: Namespace) -> int:
    """Read the model or the MESSAGEix scenario, which raises every problem that it has."""
    if is_scenario_file(args.model):
        from musexr.cli.message import validate

        refuse_muse1_options(args)
        return validate(args)
    if args.release is not None or args.cap_comm:
        raise CommandError(f"{args.model} is not a MESSAGEix scenario: leave out --release and --cap-comm.")
    sizes = model_from(args).sizes
    nouns = {
        "year": "milestone years",
        "region": "regions",
        "timeslice": "time slices",
        "commodity": "commodities",
        "process": "processes",
        "agent": "agents",
        "asset": "assets",
    }
    logger.info(
        "%s is valid (%s).", args.model, ", ".join(f"{noun}: {sizes.get(dim, 0)}" for dim, noun in nouns.items())
    )
    return 0
