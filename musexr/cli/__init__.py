"""The command line. Each command is a module with ``run(args)``, imported only when it is used."""

import gc
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from types import ModuleType

from musexr.cli.console import CommandError, console, describe, report_failure
from musexr.cli.parser import build_parser
from musexr.cli.settings import ProgramSettings, load_settings
from musexr.errors import InfeasibleError, ModelError
from musexr.files import user_path

_FAILED, _INTERRUPTED, _READER_GONE = 1, 130, 141
#: The commands that make no lazy array
_WITHOUT_DASK = ("run", "validate", "convert", "new", "typical-days", "save-graphs")


def program() -> int:
    """Be the ``musexr`` process.

    xarray imports ``dask.array`` at its first use if dask is installed, which takes a fifth of the start-up. So a
    command that needs no dask hides it.
    """
    if sys.argv[1:2] and sys.argv[1] in _WITHOUT_DASK:
        sys.modules["dask"] = None  # type: ignore[assignment]
    status = main()
    gc.freeze()  # Python would otherwise collect the garbage of all the libraries before it exits.
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Carry out a command, and return the exit status: 0 for success, 1 for an error and 2 for bad usage."""
    parser = build_parser()
    args = parser.parse_args(argv)
    if args.command is None:
        parser.print_help()
        return 0
    if args.command == "help":
        parser.parse_args([*args.topic, "--help"])
    for name, value in vars(args).items():
        setattr(args, name, _expanded(value))
    with console() as terminal, ExitStack() as args.held:  # What a command holds until it ends, such as a lock
        try:
            # A broken settings file must not lock the user out of the command that mends it.
            args.settings = ProgramSettings() if args.command == "settings" else load_settings()
            terminal.show(args.settings.log_level)
            args.console = terminal
            return dispatch(args)
        except BrokenPipeError:
            return _READER_GONE
        except (CommandError, ModelError, InfeasibleError, OSError, MemoryError) as error:
            report_failure(describe(error))
            return _FAILED
        except KeyboardInterrupt:
            report_failure("Interrupted.")
            return _INTERRUPTED


def _expanded(argument: object) -> object:
    if isinstance(argument, list):
        return list(map(_expanded, argument))
    return user_path(argument) if isinstance(argument, Path) else argument


def dispatch(args: Namespace) -> int:
    """Hand parsed arguments to their command."""
    if hasattr(args, "overwrite") and args.command not in ("convert", "ensemble"):
        args.overwrite |= args.settings.overwrite
    return int(_imported(f"musexr.cli.{args.command.replace('-', '_')}").run(args))


def _imported(name: str) -> ModuleType:
    """Import a command. What its libraries create lives until the end, so the garbage collector is spared it."""
    if name in sys.modules:
        return sys.modules[name]
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()
