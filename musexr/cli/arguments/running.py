"""The arguments of ``run``, ``plan`` and ``example``."""

from argparse import ArgumentParser, ArgumentTypeError
from contextlib import suppress
from pathlib import Path
from typing import Any

from musexr.cli.arguments.common import MODEL, add_command, add_method, add_model, add_output


def declare(commands: Any) -> None:
    _run(commands)
    _plan(commands)
    _example(commands)


def _no_csv(parser: ArgumentParser) -> None:
    parser.add_argument("--no-csv", action="store_true", help="write the results as NetCDF only")


def _solver_options(parser: ArgumentParser) -> None:
    parser.add_argument("--solver", metavar="NAME", help="any solver that linopy knows (default: highs)")
    parser.add_argument(
        "--solver-option",
        type=_solver_option,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="an option for the solver, such as time_limit=600; may be repeated",
    )
    parser.add_argument("--write-lp", type=Path, metavar="FILE", help="also write the programme, as .lp or .mps")


def _solver_option(text: str) -> tuple[str, object]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise ArgumentTypeError(f"{text!r} is not KEY=VALUE, such as time_limit=600")
    for number in (int, float):
        with suppress(ValueError):
            return key, number(value)
    return key, {"true": True, "false": False}.get(value.lower(), value)


def _run_options(parser: ArgumentParser) -> None:
    add_output(parser)
    _no_csv(parser)
    _solver_options(parser)
    parser.add_argument("--strict", action="store_true", help="stop where the agents fall short: no top-up or cover")
    parser.add_argument("--debug-model", action="store_true", help="also write every dispatch and appraisal as CSV")
    parser.add_argument("--no-copy-input-files", action="store_true", help="under method 2.2, do not copy the model")


def _run(commands: Any) -> None:
    parser = add_command(commands, "run", "simulate the agents' investment and the dispatch, year by year")
    add_model(parser)
    _run_options(parser)


def _plan(commands: Any) -> None:
    parser = add_command(commands, "plan", "find the least-cost plan for a model or a MESSAGEix scenario")
    add_model(parser, f"{MODEL}, or a MESSAGEix workbook")
    add_output(parser)
    _no_csv(parser)
    _solver_options(parser)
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


def _example(commands: Any) -> None:
    actions = add_command(commands, "example", "list, copy and run the example models").add_subparsers(
        dest="action", metavar="ACTION", required=True
    )
    add_command(actions, "list", "name the examples")
    info = add_command(actions, "info", "describe an example")
    extract = add_command(actions, "extract", "copy an example, to edit it")
    run = add_command(actions, "run", "run an example")
    for parser in (info, extract, run):
        parser.add_argument("name", metavar="NAME")
    extract.add_argument("new_path", type=Path, nargs="?", metavar="NEW_PATH", help="default: ./NAME")
    add_method(run)
    _run_options(run)
