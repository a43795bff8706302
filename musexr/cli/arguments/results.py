"""The arguments of the commands that read results."""

from pathlib import Path
from typing import Any

from musexr.cli.arguments.common import add_command

_RESULTS = "a folder of results"


def declare(commands: Any) -> None:
    parser = add_command(commands, "report", "show results as one web page that works offline")
    parser.add_argument("results", type=Path, nargs="+", metavar="RESULTS", help=f"{_RESULTS}; several are compared")
    parser.add_argument("-o", "--output", type=Path, default=Path("report.html"), metavar="FILE.html")

    parser = add_command(commands, "explain", "say why the agents chose as they did, and what set a price")
    parser.add_argument("results", type=Path, metavar="RESULTS", help=_RESULTS)
    parser.add_argument("--year", type=int, metavar="Y", help="a milestone year")
    parser.add_argument("--commodity", metavar="C", help="the commodity whose market is explained")
    parser.add_argument("--region", metavar="R", help="only this region")
    parser.add_argument("--agent", metavar="A", help="only this agent")

    parser = add_command(commands, "export", "write results as an IAMC table")
    parser.add_argument("results", type=Path, metavar="RESULTS", help=_RESULTS)
    parser.add_argument("--iamc", type=Path, required=True, metavar="FILE.csv", help="the file to write")
    parser.add_argument("--mapping", type=Path, metavar="FILE.csv", help="your own variable names and units")
    parser.add_argument("--scenario", metavar="NAME", help="for the Scenario column (default: the folder's name)")
    parser.add_argument(
        "--additions-per-year", action="store_true", help="give capacity additions and retirements as yearly rates"
    )
