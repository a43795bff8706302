"""The arguments of the commands that make model files."""

from pathlib import Path
from typing import Any

from musexr.cli.arguments.common import add_command

_SERIES = "NAME[@REGION]=COLUMN"


def declare(commands: Any) -> None:
    """Add the commands."""
    parser = add_command(commands, "new", "write the smallest model that runs, to start your own from")
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="a new or empty folder")
    _typical_days(commands)


def _typical_days(commands: Any) -> None:
    parser = add_command(commands, "typical-days", "turn a year of hourly series into a model's time slices")
    parser.epilog = (
        "Without --demand and --availability, a column within 0..1 is the availability of the process of its name, "
        "and any other is the shape of demand for the commodity of its name."
    )
    add = parser.add_argument
    add("hourly", type=Path, metavar="HOURLY", help="a CSV file with a row for each hour and a column for each series")
    add("-o", "--output-dir", type=Path, metavar="DIR", required=True, help="the model folder that gets the tables")
    add("--days", type=int, default=24, metavar="N", help="how many typical days; 365 is the whole year (default: 24)")
    add("--demand", action="append", default=[], metavar=_SERIES, help="a commodity's demand has a column's shape")
    add("--availability", action="append", default=[], metavar=_SERIES, help="a process's availability is a column")
    add("--peak", action="append", default=[], metavar="COLUMN", help="keep the day of a column's highest hour")
    add("--hours-per-slice", type=int, default=1, metavar="H", help="the length of a time slice (default: 1)")
    # The settings file's `overwrite` is for results, and must not reach a model's own tables.
    add("--overwrite", dest="replace", action="store_true", help="replace those tables if DIR has them already")
