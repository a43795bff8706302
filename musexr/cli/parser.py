"""The whole command line."""

from argparse import ArgumentParser

from musexr._version import __version__
from musexr.cli.arguments import authoring, ensemble, models, results, running, settings
from musexr.cli.arguments.common import add_command


def build_parser() -> ArgumentParser:
    """Describe the whole command line."""
    parser = ArgumentParser(
        prog="musexr",
        description="Simulate and plan energy systems. Runs MUSE2 models and MESSAGEix scenarios.",
        epilog="To get started: musexr example run town",
    )
    parser.add_argument("-V", "--version", action="version", version=f"musexr {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for group in (running, ensemble, authoring, models, results, settings):
        group.declare(commands)
    add_command(commands, "help", "show the help of a command").add_argument("topic", nargs="*", metavar="COMMAND")
    return parser
