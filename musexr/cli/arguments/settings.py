"""The arguments of ``settings``."""

from typing import Any

from musexr.cli.arguments.common import add_command


def declare(commands: Any) -> None:
    actions = add_command(commands, "settings", "manage the program's settings file").add_subparsers(
        dest="action", metavar="ACTION", required=True
    )
    add_command(actions, "edit", "open the file in an editor, creating it first if need be")
    add_command(actions, "delete", "remove the file")
    add_command(actions, "path", "print where the file is")
    add_command(actions, "show", "print the file")
    add_command(actions, "show-default", "print a file with the defaults")
