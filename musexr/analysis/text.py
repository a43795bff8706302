"""Numbers and tables as plain text."""

import math
from collections.abc import Sequence
from textwrap import fill

#: A number that is smaller than this, or than this share of its neighbours, is taken for 0.
ROUND_OFF = 1e-9
_WIDTH = 118


def figure(number: float | None) -> str:
    """Write a number to about three digits, and never round its whole part."""
    if number is None or not math.isfinite(number):
        return "-"
    if abs(number) < ROUND_OFF:
        return "0"
    return f"{number:,.0f}" if 99.95 <= abs(number) < 1e15 else f"{number:.3g}"


def aligned(rows: Sequence[Sequence[str]], indent: int, words: Sequence[int] = (0,), gap: int = 2) -> list[str]:
    """Set rows in columns: those numbered in ``words`` to the left, and the rest to the right."""
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = ((cell.ljust if at in words else cell.rjust)(widths[at]) for at, cell in enumerate(row))
        lines.append((" " * indent + (" " * gap).join(cells)).rstrip())
    return lines


def paragraph(text: str, indent: int = 0, hang: int | None = None) -> str:
    """Wrap a text. Lines after the first are indented by ``hang``, if that is given."""
    later = " " * (indent if hang is None else hang)
    return fill(text, _WIDTH, initial_indent=" " * indent, subsequent_indent=later, break_on_hyphens=False)


def bullet(text: str) -> str:
    """Wrap an item of a list."""
    return paragraph(f"- {text}", 2, 4)


def measured(unit: str) -> str:
    """Write "in EUR/PJ", but "per PJ"."""
    return unit if unit.startswith("per ") else f"in {unit}"
