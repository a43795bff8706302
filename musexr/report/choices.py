"""The chart of what the agents weighed."""

import polars as pl

from musexr.analysis.options import COST_PARTS, weighed
from musexr.report.series import View, Views, short
from musexr.report.study import POOL, Study
from musexr.report.style import cost_colours, literal

_VIEW, _CHOOSER = ("region", "commodity", "year"), ("source", "place", "agent")
_ROW_HEIGHT, _FRAME_HEIGHT, _LEAST_HEIGHT = 22, 90, 360
_COLOURS = {part: cost_colours([])[part] for part in COST_PARTS}
# The options of all regions are shown together only if they are few.
_MOST_ROWS = 24


def options(study: Study) -> Views:
    """Show what a new asset of each process would cost each agent, and which were built."""
    tables = [weighed(run).with_columns(source=pl.lit(name)) for name, run in study.runs.items()]
    tables = [table for table in tables if len(table)]
    if not tables:
        return
    table = pl.concat(tables).filter(pl.col("kind") != "existing", pl.col("score").is_not_null())
    table = table.with_columns(place="region").sort(*_CHOOSER, pl.sum_horizontal(COST_PARTS), maintain_order=True)
    table = study.with_everywhere(table)
    for key, rows in table.partition_by(_VIEW, as_dict=True).items():
        if len(rows) <= _MOST_ROWS or rows["place"].n_unique() == 1:
            yield key, _bars(rows.to_dicts(), study.price_units[key[1]])


def _bars(rows: list[dict], unit: str) -> View:
    # Name no more of who chose than it takes to tell the rows apart.
    differing = list(_CHOOSER)
    for key in _CHOOSER:
        rest = [each for each in differing if each != key]
        if len({tuple(map(row.get, rest)) for row in rows}) == len({tuple(map(row.get, _CHOOSER)) for row in rows}):
            differing = rest
    labels = []
    for row in rows:
        name = row["process"] + POOL if row["kind"] == "pool" else row["process"]
        label = literal(": ".join([*(row[key] for key in differing), name]))
        labels.append(f"<b>{label} ✓</b>" if row["won"] else label)
    traces = [
        {"type": "bar", "orientation": "h", "name": part, "y": labels, "x": values, "marker": {"color": colour}}
        for part, colour in _COLOURS.items()
        if any(values := short([row[part] or 0.0 for row in rows]))
    ]
    layout = {
        "xaxis": {"title": {"text": literal(f"Cost per unit served ({unit})")}, "showgrid": True},
        "yaxis": {"type": "category", "autorange": "reversed", "dtick": 1, "ticksuffix": " "},
        "legend": {"traceorder": "normal"},
        "showlegend": True,
        "height": max(_ROW_HEIGHT * len(rows) + _FRAME_HEIGHT, _LEAST_HEIGHT),
    }
    return {"data": traces, "layout": layout}
