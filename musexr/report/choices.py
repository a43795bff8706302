"""The chart of what the agents weighed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from musexr.analysis.options import COST_PARTS, weighed
from musexr.report.drawing import rows_layout
from musexr.report.series import Key, View, Views, short
from musexr.report.study import NOBODY, POOL, Study
from musexr.report.style import GREY, INK, PALETTE, cost_colours, literal

_VIEW, _CHOOSER = ("region", "commodity", "year"), ("source", "place", "agent")
_COLOURS = {part: cost_colours([])[part] for part in COST_PARTS}
# The options of all regions are shown together only if they are few.
_MOST_ROWS = 24


def _new_options(study: Study, shown: pl.Expr, rank: pl.Expr) -> Iterator[tuple[Key, list[dict]]]:
    """Give each view's candidates and pools, in order of ``rank`` within each agent's."""
    tables = [weighed(run).with_columns(source=pl.lit(name)) for name, run in study.runs.items()]
    tables = [table for table in tables if len(table)]
    if not tables:
        return
    table = pl.concat(tables).filter(pl.col("kind") != "existing", shown).with_columns(place="region")
    table = study.with_everywhere(table.sort(*_CHOOSER, rank, maintain_order=True))
    for key, rows in table.partition_by(_VIEW, as_dict=True).items():
        if len(rows) <= _MOST_ROWS or rows["place"].n_unique() == 1:
            yield key, rows.to_dicts()


def options(study: Study) -> Views:
    """Show what a new asset of each process would cost each agent, and which were built, under MUSE2's methods."""
    for key, rows in _new_options(study, pl.col("score").is_not_null(), pl.sum_horizontal(COST_PARTS)):
        parts = {part: (colour, [row[part] or 0.0 for row in rows]) for part, colour in _COLOURS.items()}
        yield key, _bars(rows, parts, f"Cost per unit served ({study.price_units[key[1]]})")


def break_even(study: Study) -> Views:
    """Show how much of its annual cost each new option would earn, under the equilibrium method."""
    for key, rows in _new_options(study, pl.col("annual_cost") > 0, -pl.col("earnings") / pl.col("annual_cost")):
        earned = np.array([100 * row["earnings"] / row["annual_cost"] for row in rows])
        built = np.array([row["won"] for row in rows])
        parts = {"built": (PALETTE[2], earned * built), "not built": (GREY, earned * ~built)}
        view = _bars(rows, parts, "Earnings (% of cost)")
        rule = {"type": "line", "x0": 100, "x1": 100, "yref": "paper", "y0": 0, "y1": 1}
        view["layout"]["shapes"] = [rule | {"line": {"color": INK, "width": 1, "dash": "dot"}}]
        yield key, view


def _bars(rows: list[dict], parts: dict[str, tuple[str, Any]], measure: str) -> View:
    """Draw a bar for each option, from parts that each have a colour and a value for every option."""
    # Name no more of who chose than it takes to tell the rows apart.
    differing = list(_CHOOSER)
    for key in _CHOOSER:
        rest = [each for each in differing if each != key]
        if len({tuple(map(row.get, rest)) for row in rows}) == len({tuple(map(row.get, _CHOOSER)) for row in rows}):
            differing = rest
    plain, labels = [], []
    for row in rows:
        name = row["process"] + POOL if row["kind"] == "pool" else row["process"]
        plain.append(": ".join([*(row[key] or NOBODY for key in differing), name]))
        label = literal(plain[-1])
        labels.append(f"<b>{label} ✓</b>" if row["won"] else label)
    traces = [
        {"type": "bar", "orientation": "h", "name": part, "y": labels, "x": values, "marker": {"color": colour}}
        for part, (colour, amounts) in parts.items()
        if any(values := short(amounts))
    ]
    return rows_layout(traces, plain, measure)
