"""The arguments of ``ensemble``."""

from pathlib import Path
from typing import Any

from musexr.cli.arguments.common import MODEL, add_command, add_model


def declare(commands: Any) -> None:
    parser = add_command(commands, "ensemble", "run many scenarios of a model")
    add_model(parser, f"{MODEL}, or a MESSAGEix workbook")
    parser.add_argument("scenarios", type=Path, metavar="SCENARIOS.toml", help="the scenarios")
    default = "default: muse2_results/<name of the model>_ensemble"
    parser.add_argument("-o", "--output-dir", type=Path, metavar="DIR", help=default)
    parser.add_argument("--overwrite", action="store_true", help="remove the scenarios in DIR instead of resuming")
    parser.add_argument("--workers", type=int, metavar="N", help="local worker processes (default: one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a dask scheduler to run on instead")
