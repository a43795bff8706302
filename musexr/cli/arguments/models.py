"""The arguments of the commands that check, convert and draw a model."""

from pathlib import Path
from typing import Any

from musexr.cli.arguments.common import MODEL, add_command, add_model, add_muse1_options, add_output

_MODEL_OR_SCENARIO = f"{MODEL}, or a MESSAGEix workbook"


def declare(commands: Any) -> None:
    _validate(commands)
    _convert(commands)
    _graphs(commands)


def _validate(commands: Any) -> None:
    parser = add_command(commands, "validate", "check a model and list all its problems")
    add_model(parser, _MODEL_OR_SCENARIO)
    parser.add_argument("--release", metavar="X", help="the MESSAGEix release whose rules apply")
    parser.add_argument("--cap-comm", action="store_true", help="count MESSAGEix's flows of building and retiring")


def _convert(commands: Any) -> None:
    parser = add_command(commands, "convert", "save a model as NetCDF, a workbook or a folder")
    add_model(parser, _MODEL_OR_SCENARIO)
    parser.add_argument("out", type=Path, metavar="OUT", help="a .nc or .xlsx file, or else a folder of CSV files")
    parser.add_argument("--overwrite", action="store_true", help="replace a model that is already at OUT")


def _graphs(commands: Any) -> None:
    parser = add_command(commands, "save-graphs", "draw how commodities flow through processes, as Graphviz files")
    parser.add_argument("model", type=Path, metavar="MODEL", help=MODEL)
    add_output(parser, "muse2_graphs")
    add_muse1_options(parser)
