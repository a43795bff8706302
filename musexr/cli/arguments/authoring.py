"""The arguments of the commands that make model files."""

from typing import Any


def declare(commands: Any) -> None:
    """Add the commands."""
