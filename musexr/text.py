"""Wording that the messages of several packages share."""

from collections.abc import Iterable

_NAMED = 8


def listing(names: Iterable[object]) -> str:
    """Join some names, each once, and count the rest if they are many."""
    named = list(dict.fromkeys(map(str, names)))
    if len(named) > _NAMED:
        return f"{', '.join(named[:_NAMED])} and {len(named) - _NAMED} more"
    return " and ".join(filter(None, [", ".join(named[:-1]), *named[-1:]]))
