"""The options of ``run`` and ``plan`` that are for the solver."""

from argparse import Namespace

from musexr.cli.console import CommandError
from musexr.programme.optimum import SolveOptions, checked_options


def solve_options(args: Namespace) -> SolveOptions:
    """Check ``--solver``, ``--solver-option`` and ``--write-lp``."""
    solver_options = dict(args.solver_option)
    if len(solver_options) < len(args.solver_option):
        raise CommandError("--solver-option names an option twice. Give one value for each.")
    if args.write_lp is not None and args.write_lp.suffix not in (".lp", ".mps"):
        raise CommandError(f"--write-lp needs a file whose name ends in .lp or .mps, not {args.write_lp}.")
    return checked_options(None, args.solver, solver_options, args.write_lp)
