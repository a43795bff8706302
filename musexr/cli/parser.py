"""The commands and their options. Nothing heavy is imported here, so that ``--help`` answers at once."""

from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import Any

from musexr._version import __version__

_MODEL = "a model folder, or a model saved as .nc or .xlsx"
_RESULTS = "a folder of results"


def build_parser() -> ArgumentParser:
    """Describe the whole command line."""
    parser = ArgumentParser(
        prog="musexr",
        description="Simulate and plan energy systems. Runs MUSE2 models and MESSAGEix scenarios.",
        epilog="To get started: musexr example run town",
    )
    parser.add_argument("-V", "--version", action="version", version=f"musexr {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for declare in (_run, _plan, _ensemble, _validate, _convert, _graphs, _reading_results, _example, _settings):
        declare(commands)
    _command(commands, "help", "show the help of a command").add_argument("topic", nargs="*", metavar="COMMAND")
    return parser


def _command(commands: Any, name: str, summary: str) -> ArgumentParser:
    return commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")


def _model(parser: ArgumentParser, meaning: str = _MODEL) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help=meaning)
    _method(parser)


def _method(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        choices=("2.1", "2.2"),
        help="the MUSE2 release whose method applies (default: from model.toml, else from the files' layout)",
    )


def _output(parser: ArgumentParser, root: str = "muse2_results") -> None:
    parser.add_argument("-o", "--output-dir", type=Path, metavar="DIR", help=f"default: {root}/<name of the model>")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier output in DIR, and nothing else")


def _no_csv(parser: ArgumentParser) -> None:
    parser.add_argument("--no-csv", action="store_true", help="write the results as NetCDF only")


def _run_options(parser: ArgumentParser) -> None:
    _output(parser)
    _no_csv(parser)
    parser.add_argument("--strict", action="store_true", help="stop where the agents' assets fall short: no top-up")
    parser.add_argument("--debug-model", action="store_true", help="also write every dispatch and appraisal as CSV")
    parser.add_argument("--no-copy-input-files", action="store_true", help="under method 2.2, do not copy the model")


def _run(commands: Any) -> None:
    parser = _command(commands, "run", "simulate the agents' investment and the dispatch, year by year")
    _model(parser)
    _run_options(parser)


def _plan(commands: Any) -> None:
    parser = _command(commands, "plan", "find the least-cost plan for a model or a MESSAGEix scenario")
    _model(parser, f"{_MODEL}, or a MESSAGEix workbook")
    _output(parser)
    _no_csv(parser)
    parser.add_argument("--foresight", type=int, metavar="N", help="periods seen at a time (default: all)")
    parser.add_argument("--discount-rate", type=float, metavar="R", help="rate at which later costs are discounted")
    parser.add_argument(
        "--emission-budget",
        type=_budget,
        action="append",
        default=[],
        metavar="COMMODITY=AMOUNT",
        help="limit a commodity's production over all the years; may be repeated",
    )
    parser.add_argument("--release", metavar="X", help="the MESSAGEix release whose equations apply")
    parser.add_argument("--cap-comm", action="store_true", help="count MESSAGEix's flows of building and retiring")


def _budget(text: str) -> tuple[str, float]:
    commodity, _, amount = text.rpartition("=")
    try:
        if commodity:
            return commodity, float(amount)
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not COMMODITY=AMOUNT, such as co2=1500")


def _ensemble(commands: Any) -> None:
    parser = _command(commands, "ensemble", "run many scenarios of a model")
    _model(parser)
    parser.add_argument("scenarios", type=Path, metavar="SCENARIOS.toml", help="the scenarios")
    default = "default: muse2_results/<name of the model>_ensemble"
    parser.add_argument("-o", "--output-dir", type=Path, metavar="DIR", help=default)
    parser.add_argument("--overwrite", action="store_true", help="remove the scenarios in DIR instead of resuming")
    parser.add_argument("--workers", type=int, metavar="N", help="local worker processes (default: one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a dask scheduler to run on instead")


def _validate(commands: Any) -> None:
    _model(_command(commands, "validate", "check a model and list all its problems"))


def _convert(commands: Any) -> None:
    parser = _command(commands, "convert", "save a model as NetCDF, a workbook or a folder")
    _model(parser)
    parser.add_argument("out", type=Path, metavar="OUT", help="a .nc or .xlsx file, or else a folder of CSV files")
    parser.add_argument("--overwrite", action="store_true", help="replace a model that is already at OUT")


def _graphs(commands: Any) -> None:
    parser = _command(commands, "save-graphs", "draw how commodities flow through processes, as Graphviz files")
    parser.add_argument("model", type=Path, metavar="MODEL", help=_MODEL)
    _output(parser, "muse2_graphs")


def _reading_results(commands: Any) -> None:
    parser = _command(commands, "report", "show results as one web page that works offline")
    parser.add_argument("results", type=Path, nargs="+", metavar="RESULTS", help=f"{_RESULTS}; several are compared")
    parser.add_argument("-o", "--output", type=Path, default=Path("report.html"), metavar="FILE.html")

    parser = _command(commands, "explain", "say why the agents chose as they did, and what set a price")
    parser.add_argument("results", type=Path, metavar="RESULTS", help=_RESULTS)
    parser.add_argument("--year", type=int, metavar="Y", help="a milestone year")
    parser.add_argument("--commodity", metavar="C", help="the commodity whose market is explained")
    parser.add_argument("--region", metavar="R", help="only this region")
    parser.add_argument("--agent", metavar="A", help="only this agent")

    parser = _command(commands, "export", "write results as an IAMC table")
    parser.add_argument("results", type=Path, metavar="RESULTS", help=_RESULTS)
    parser.add_argument("--iamc", type=Path, required=True, metavar="FILE.csv", help="the file to write")
    parser.add_argument("--mapping", type=Path, metavar="FILE.csv", help="your own variable names and units")
    parser.add_argument("--scenario", metavar="NAME", help="for the Scenario column (default: the folder's name)")


def _example(commands: Any) -> None:
    actions = _command(commands, "example", "list, copy and run the example models").add_subparsers(
        dest="action", metavar="ACTION", required=True
    )
    _command(actions, "list", "name the examples")
    info = _command(actions, "info", "describe an example")
    extract = _command(actions, "extract", "copy an example, to edit it")
    run = _command(actions, "run", "run an example")
    for parser in (info, extract, run):
        parser.add_argument("name", metavar="NAME")
    extract.add_argument("new_path", type=Path, nargs="?", metavar="NEW_PATH", help="default: ./NAME")
    _method(run)
    _run_options(run)


def _settings(commands: Any) -> None:
    actions = _command(commands, "settings", "manage the program's settings file").add_subparsers(
        dest="action", metavar="ACTION", required=True
    )
    _command(actions, "edit", "open the file in an editor, creating it first if need be")
    _command(actions, "delete", "remove the file")
    _command(actions, "path", "print where the file is")
    _command(actions, "show", "print the file")
    _command(actions, "show-default", "print a file with the defaults")
