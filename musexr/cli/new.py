"""``musexr new``: the smallest model that runs, for a user to make their own from."""

import logging
import shlex
from argparse import Namespace

from musexr.cli.console import CommandError
from musexr.files import entries

logger = logging.getLogger(__name__)

_FILES = {
    "model.toml": """\
# One power plant meets one demand. The numbers are illustrative: MW, MWh and euros.
milestone_years = [2030, 2040]
method = "equilibrium"
currency = "EUR"
invest_in_first_year = true  # There is no assets.csv, so the first year builds too.
interpolate = true  # Numbers that are given for some years are linear between them.
""",
    "commodities.csv": "id,description,type,units\npower,Electricity,svd,MWh\n",
    "demand.csv": "commodity_id,year,demand\npower,2030,876000\npower,2040,1051200\n",
    "processes.csv": "id,description,capacity_to_activity\nplant,A power plant,8760\n",
    "process_flows.csv": "process_id,commodity_id,coeff\nplant,power,1\n",
    "process_parameters.csv": (
        "process_id,capital_cost,fixed_operating_cost,variable_operating_cost,lifetime,discount_rate\n"
        "plant,900000,20000,60,30,0.05\n"
    ),
}


def run(args: Namespace) -> int:
    """Write the files into a folder that holds nothing."""
    folder = args.folder
    if folder.exists() and (not folder.is_dir() or entries(folder)):
        raise CommandError(f"{folder} is there already, and is not an empty folder. Name another.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in _FILES.items():
        (folder / name).write_text(text, encoding="utf-8")
    logger.info(
        "Wrote %d files to %s. Run the model with: musexr run %s", len(_FILES), folder, shlex.quote(str(folder))
    )
    return 0
