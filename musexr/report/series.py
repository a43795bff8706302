"""From a tidy table to the series of every view of a chart."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from musexr.analysis.text import ROUND_OFF
from musexr.analysis.tidy.tables import positions
from musexr.outcome import Floats

#: A choice of each of a chart's selectors
Key = tuple[Any, ...]
#: A plotly figure as plain JSON, which may ask to be ``wide`` or for a ``least_width``; or a table, or ``tiles``.
#: Any may have a ``lead`` and a ``note``, which are shown as text.
View = dict[str, Any]
Views = Iterator[tuple[Key, View]]
#: Values along the x axis, by the labels of their series. NaN is no value.
Series = dict[tuple[Any, ...], Floats]

_DIGITS = 5


def spread(
    table: pl.DataFrame, by: Sequence[str], series: Sequence[str], x: str, along: Sequence[object]
) -> dict[Key, Series]:
    """Add up the column ``value`` for each view, series and place ``along`` the x axis."""
    labels = [*by, *series]
    table = table.filter(pl.col(x).is_in(along))
    lines = table.select(labels).unique(maintain_order=True)
    line = table.join(lines.with_row_index("line"), on=labels, how="left", maintain_order="left")["line"].to_numpy()
    cell, size = line.astype(np.int64) * len(along) + positions(table[x], along), len(lines) * len(along)
    total = np.bincount(cell, table["value"].to_numpy(), size)
    values = np.where(np.bincount(cell, minlength=size) > 0, total, np.nan).reshape(-1, max(len(along), 1))
    views: dict[Key, Series] = {}
    for row, each in zip(lines.iter_rows(), values, strict=True):
        views.setdefault(row[: len(by)], {})[row[len(by) :]] = each
    return views


def two_sided(table: pl.DataFrame, above: str, below: str, name: str | pl.Expr = "process") -> pl.DataFrame:
    """List one column above the axis and another below it, as ``value``, ``side`` and the series' ``name``."""
    sides = (
        table.filter(pl.col(number) != 0).with_columns(name=name, side=side, value=side * pl.col(number))
        for number, side in ((above, 1), (below, -1))
    )
    return pl.concat(sides)


def short(values: Floats | Sequence[float]) -> list[Any]:
    """Round to the digits that a chart needs, which keeps the page small. NaN becomes ``None``."""
    numbers = np.asarray(values).tolist()
    least = ROUND_OFF * max((abs(number) for number in numbers if number == number), default=0.0)
    return [None if each != each else 0.0 if abs(each) < least else float(f"{each:.{_DIGITS}g}") for each in numbers]
