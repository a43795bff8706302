"""``musexr validate``: check a model without running it."""

import logging
from argparse import Namespace

from musexr.cli.model import model_from, refuse_muse1_options
from musexr.message.dataset import is_scenario_file
from musexr.planning.plan import refuse_options

logger = logging.getLogger(__name__)


def run(args: Namespace) -> int:
    """Read the model or the MESSAGEix scenario, which raises every problem that it has."""
    if is_scenario_file(args.model):
        from musexr.cli.message import validate

        refuse_muse1_options(args)
        return validate(args)
    refuse_options(for_scenario=False, release=args.release, cap_comm=args.cap_comm)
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
