"""The arguments that several commands have."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

MODEL = "a model folder, a model saved as .nc or .xlsx, a MUSE 1 settings file (or its folder)"


def add_command(commands: Any, name: str, summary: str) -> ArgumentParser:
    return commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")


def add_model(parser: ArgumentParser, meaning: str = MODEL) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help=meaning)
    add_method(parser)
    add_muse1_options(parser)


def add_muse1_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("for a MUSE 1 model")
    group.add_argument(
        "--demand",
        type=Path,
        metavar="FILE",
        help="annual demands in place of the model's or a plugin's: a CSV file of commodity, region, year and demand",
    )
    group.add_argument(
        "--growth-rule",
        choices=("linear", "compound", "seeded", "none"),
        help="read max_capacity_growth as MUSE 1 did before 1.2.3, up to 1.3 or from 1.4, or drop it "
        "(default: from the files' headings)",
    )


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
