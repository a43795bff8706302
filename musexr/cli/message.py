"""``musexr validate`` and ``musexr convert``, for a MESSAGEix scenario."""

import logging
from argparse import Namespace

from musexr.message.dataset import read_items, read_scenario
from musexr.message.releases import rules_of
from musexr.message.writing import write_checked
from musexr.planning.plan import refuse_options

logger = logging.getLogger(__name__)


def validate(args: Namespace) -> int:
    """Read the scenario, which raises every problem that it has, and warns of what has no effect."""
    refuse_options(for_scenario=True, method=args.method)
    s = read_scenario(args.model, rules_of(args.release, args.cap_comm))
    counts = {
        "model periods": len(s.years),
        "nodes": s.map_tec["node"].n_unique(),
        "time slices": s.map_tec_time["time"].n_unique(),
        "commodities": len(s["commodity"]),
        "technologies": len(s["technology"]),
    }
    sizes = ", ".join(f"{noun}: {count}" for noun, count in counts.items())
    logger.info("%s is a valid MESSAGEix scenario (%s).", args.model, sizes)
    return 0


def convert(args: Namespace) -> int:
    """Write the scenario in the form that the suffix of OUT chooses."""
    refuse_options(for_scenario=True, method=args.method)
    write_checked(read_items(args.model), args.out, overwrite=args.overwrite)
    logger.info("Wrote %s", args.out)
    return 0
