"""``musexr validate``: check a model without running it."""

import logging
from argparse import Namespace

from musexr.cli.model import model_from

logger = logging.getLogger(__name__)


def run(args: Namespace) -> int:
    """Read the model, which raises every problem that it has."""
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
