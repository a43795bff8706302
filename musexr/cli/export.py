"""``musexr export``: write results as an IAMC table."""

import logging
from argparse import Namespace

from musexr.analysis import to_iamc
from musexr.analysis.saving import check_replaceable, save
from musexr.cli.console import CommandError
from musexr.cli.reading import plain_errors

logger = logging.getLogger(__name__)

_LABELS = ["Model", "Scenario", "Region", "Variable", "Unit"]


def run(args: Namespace) -> int:
    """Write the table, over an earlier one if there is one."""
    if args.iamc.suffix.lower() != ".csv":
        raise CommandError(f"The IAMC table is written as CSV, so the name {args.iamc} must end in .csv.")
    check_replaceable(args.iamc, ",".join(_LABELS), "an IAMC table as musexr wrote it", row_start="musexr,")
    with plain_errors():
        table = to_iamc(args.results, args.mapping, scenario=args.scenario, additions_per_year=args.additions_per_year)
    # A spreadsheet would take such a label for a formula.
    table[_LABELS] = table[_LABELS].replace(r"^([=+@\t\r]|-[^/])", r"'\1", regex=True)
    save(args.iamc, table.to_csv(index=False, lineterminator="\n"))
    logger.info("Wrote %d rows to %s", len(table), args.iamc)
    return 0
