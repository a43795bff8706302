"""The arguments that several commands have."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

MODEL = "a model folder, or a model saved as .nc or .xlsx"


def add_command(commands: Any, name: str, summary: str) -> ArgumentParser:
    return commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")


def add_model(parser: ArgumentParser, meaning: str = MODEL) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help=meaning)
    add_method(parser)


def add_method(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        choices=("2.1", "2.2", "equilibrium"),
        help="how agents invest: as in a release of MUSE2, or at market equilibrium "
        "(default: from model.toml, else from the files' layout)",
    )


def add_output(parser: ArgumentParser, root: str = "muse2_results") -> None:
    parser.add_argument("-o", "--output-dir", type=Path, metavar="DIR", help=f"default: {root}/<name of the model>")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier output in DIR, and nothing else")
