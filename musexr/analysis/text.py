"""Numbers and tables as plain text."""

import math
from collections.abc import Sequence

#: A number that is smaller than this, or than this share of its neighbours, is taken for 0.
ROUND_OFF = 1e-9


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
