"""The options of ``run`` and ``plan`` that are for the solver."""

import re
from argparse import Namespace
from pathlib import Path

from musexr.cli.console import CommandError
from musexr.files import entries
from musexr.programme.optimum import SolveOptions, checked_options


def solve_options(args: Namespace) -> SolveOptions:
    """Check ``--solver``, ``--solver-option`` and ``--write-lp``."""
    solver_options = dict(args.solver_option)
    if len(solver_options) < len(args.solver_option):
        raise CommandError("--solver-option names an option twice. Give one value for each.")
    if args.write_lp is not None:
        _check_lp_file(args.write_lp, overwrite=args.overwrite or args.settings.overwrite)
    return checked_options(None, args.solver, solver_options, args.write_lp)


def _check_lp_file(path: Path, *, overwrite: bool) -> None:
    if path.suffix not in (".lp", ".mps"):
        raise CommandError(f"--write-lp needs a file whose name ends in .lp or .mps, not {path}.")
    names = re.compile(rf"{re.escape(path.stem)}(_\d+)?{re.escape(path.suffix)}")
    if not overwrite and (present := [each for each in entries(path.parent) if names.fullmatch(each.name)]):
        raise CommandError(f"{present[0]} is there already. Give --overwrite to let --write-lp replace it.")
