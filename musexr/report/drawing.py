"""The kinds of figure: stacks with a panel for each run, lines, and bands."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from musexr.analysis.text import ROUND_OFF
from musexr.outcome import Floats
from musexr.report.series import Series, View, short
from musexr.report.study import Study
from musexr.report.style import ALARM, GREY, INK, PALE, literal

#: Series that are no process, with their colours
DEMAND, UNMET, _REST = "(final demand)", "(unmet demand)", "(all others)"
_OWN_COLOURS = {DEMAND: PALE, UNMET: ALARM, _REST: GREY}

_MOST_SERIES, _MOST_GROUPED_SLICES = 12, 48
# A figure with more points than this along its x axis asks for the page's full width.
_MOST_IN_HALF = 16
# With more than this, bars become areas, and lines lose their markers.
_MOST_BARS = 60
_PANEL_GAP = 0.04
# In pixels: what a panel, a label that is turned upright, a letter, and the y axis need
_PANEL_WIDTH, _TICK_WIDTH, _LETTER, _FRAME_WIDTH = 130, 14, 7, 70
# In pixels, for horizontal bars: a bar, the axis below, a whole figure at least, and the least room for the bars
_ROW_HEIGHT, _FRAME_HEIGHT, _LEAST_HEIGHT, _BARS_WIDTH = 22, 90, 360, 200
DASHES = ("solid", "dash", "dot", "dashdot")


class BottomAxis:
    """The labels along the bottom of a figure."""

    def __init__(self, title: str, labels: Sequence[object], *, numeric: bool = False) -> None:
        self.points: list[Any] = list(labels) if numeric else list(map(literal, labels))
        self.layout: dict[str, Any] = {"type": "linear" if numeric else "category", "title": {"text": title}}
        self.is_long, self.is_dense = len(labels) > _MOST_IN_HALF, len(labels) > _MOST_BARS
        #: The pixels that one panel needs for its labels not to collide
        self.width = _PANEL_WIDTH

    @classmethod
    def of_slices(cls, study: Study, panels: int) -> "BottomAxis":
        """Group the time slices by season, where there is room."""
        axis = cls("Time slice", study.timeslices)
        parts = [label.split(".") for label in axis.points]
        seasons, times = (list(dict.fromkeys(each[end] for each in parts)) for end in (0, -1))
        # plotly sorts the second level in one order for all groups, which must then be the model's own.
        is_regular = len(parts) == len(seasons) * len(times) and parts == [[a, b] for a in seasons for b in times]
        if is_regular and len(parts) * panels <= _MOST_GROUPED_SLICES:
            axis.points = list(map(list, zip(*parts, strict=True)))
            axis.layout |= {"type": "multicategory", "dividercolor": GREY}
            axis.width = len(seasons) * max(_TICK_WIDTH * len(times), _LETTER * (max(map(len, seasons)) + 1))
        elif 1 < len(seasons) <= _MOST_GROUPED_SLICES and len(parts) > 2 * len(seasons):
            starts = [next(place for place, each in enumerate(parts) if each[0] == season) for season in seasons]
            # A slice is centred on its position, so a season starts half a step before its first.
            axis.layout |= {"tickvals": [max(place - 0.5, 0) for place in starts], "ticktext": seasons}
            axis.layout |= {"title": {"text": "Time slices, from the start of each season"}, "showgrid": True}
            axis.layout |= {"ticks": "outside", "tickcolor": GREY}
            axis.width = _TICK_WIDTH * len(seasons)
        return axis


def year_axis(years: list[int]) -> dict[str, Any]:
    """Return the layout of an axis of milestone years, to scale."""
    return {"title": {"text": "Year"}, "tickvals": years, "tickformat": "d", "hoverformat": "d"}


def stacks(
    series: Series,
    panels: Sequence[str],
    axis: BottomAxis,
    measure: str,
    palette: Mapping[str, str],
    *,
    net: bool = False,
) -> View | None:
    """Stack series labelled (panel, name, ...), and merge the smallest. With ``net``, a line shows their sum."""
    sizes: dict[str, float] = {}
    for (_, name, *_), values in series.items():
        sizes[name] = sizes.get(name, 0.0) + np.nansum(np.abs(values))
    largest = max(sizes.values(), default=0.0)
    if not largest:
        return None
    ranked = sorted((name for name in sizes if sizes[name] > ROUND_OFF * largest), key=lambda name: -sizes[name])
    shown = set(ranked if len(ranked) <= _MOST_SERIES else [*ranked[: _MOST_SERIES - 1], DEMAND, UNMET])
    merged: dict[tuple[str, str, bool], Floats] = {}
    for (panel, name, *_), values in series.items():
        if name in ranked and (values := np.nan_to_num(values)).any():
            label = (name if name in shown else _REST, panel, bool(values.sum() < 0))
            merged[label] = merged.get(label, 0.0) + values

    order = {name: place for place, name in enumerate([*palette, *_OWN_COLOURS])}
    traces: list[dict[str, Any]] = []
    in_legend = set()
    above = {name for name, _, is_below in merged if not is_below}
    for name, panel, is_below in sorted(merged, key=lambda label: (order.get(label[0], 0), label)):
        bar: dict[str, Any] = {"name": literal(name), "legendgroup": literal(name), "showlegend": name not in in_legend}
        # The legend reads down as the bars do.
        bar["legendrank"] = len(order) + order.get(name, 0) * (-1 if name in above else 1)
        colour = _OWN_COLOURS.get(name) or palette.get(name, GREY)
        look = {"type": "bar", "marker": {"color": colour}}
        if axis.is_dense:
            outline = {"width": 0, "shape": "hvh", "color": colour}
            look = {
                "type": "scatter",
                "mode": "lines",
                "stackgroup": str(is_below),
                "fillcolor": colour,
                "line": outline,
            }
        traces.append(bar | look | placed(merged[name, panel, is_below], axis, panels, panel))
        in_legend.add(name)
    if net and len({is_below for *_, is_below in merged}) > 1:
        summing = {"type": "scatter", "mode": "lines+markers", "name": "(net)", "legendgroup": "(net)", "legendrank": 0}
        for place, panel in enumerate(dict.fromkeys(label[1] for label in merged)):
            total = np.sum([values for label, values in merged.items() if label[1] == panel], axis=0)
            traces.append(
                summing | placed(total, axis, panels, panel) | {"showlegend": not place, "line": {"color": INK}}
            )
    layout = _panels(panels, axis) | {"legend": {"traceorder": "normal"}, "showlegend": True}
    layout["yaxis"] = {"title": {"text": literal(measure)}}
    least_width = _FRAME_WIDTH + axis.width * len(panels)
    return {"data": traces, "layout": layout, "wide": axis.is_long or len(panels) > 1, "least_width": least_width}


def placed(values: Floats, axis: BottomAxis, panels: Sequence[str], panel: str) -> dict[str, Any]:
    """Return the part of a trace that puts some values in one of the panels."""
    place = panels.index(panel)
    return {"x": axis.points, "y": short(values), "xaxis": f"x{place + 1 if place else ''}"}


def _panels(names: Sequence[str], axis: BottomAxis) -> dict[str, Any]:
    """Lay out panels side by side. They share their y axis."""
    layout: dict[str, Any] = {"annotations": []}
    width = (1 + _PANEL_GAP) / len(names)
    for place, name in enumerate(names):
        domain = [place * width, min((place + 1) * width - _PANEL_GAP, 1.0)]
        layout[f"xaxis{place + 1 if place else ''}"] = axis.layout | {"domain": domain, "anchor": "y"}
        if len(names) > 1:
            layout["annotations"].append(heading(name, sum(domain) / 2, 1.0))
    return layout


def heading(text: str, x: float, y: float) -> dict[str, Any]:
    """Name a panel."""
    place = {"x": x, "y": y, "xref": "paper", "yref": "paper", "xanchor": "center", "yanchor": "bottom"}
    return {"text": f"<b>{literal(text)}</b>", "showarrow": False, **place}


def steps(study: Study, series: Series, axis: BottomAxis, measure: str, suffixes: Mapping[str, str]) -> View:
    """Draw a level for each time slice, for series labelled (source,). ``suffixes`` follow the sources' names."""
    traces = []
    for (source,), values in series.items():
        dash = "solid" if axis.is_dense else DASHES[list(study.sources).index(source) % len(DASHES)]
        style = {"color": study.source_colours[source], "shape": "hvh", "dash": dash}
        traces.append(line(source + suffixes.get(source, ""), axis.points, values, style))
    view = with_axes(traces, axis.layout, measure, legend=len(study.runs) > 1)
    return view | {"wide": axis.is_long, "least_width": _FRAME_WIDTH + axis.width}


def band(name: str, x: list[Any], low: Floats, high: Floats, colour: str) -> dict[str, Any]:
    """Shade the space between two lines."""
    edge = np.concatenate([low, high[::-1]])
    around, known = np.array(x + x[::-1]), ~np.isnan(edge)
    outline = {"mode": "lines", "fill": "toself", "fillcolor": colour, "hoveron": "points"}
    # With one point along the axis there is no area, so the band is a thick line.
    return (
        line(name, around[known].tolist(), edge[known], {"width": 0 if len(x) > 1 else 40, "color": colour}) | outline
    )


def line(name: str, x: list[Any], y: Floats, style: dict[str, Any]) -> dict[str, Any]:
    """Draw a line, with markers if its points are few."""
    mode = "lines" if len(y) > _MOST_BARS else "lines+markers"
    return {"type": "scatter", "mode": mode, "name": literal(name), "x": x, "y": short(y), "line": style}


def with_axes(traces: list[dict[str, Any]], xaxis: dict[str, Any], measure: str, *, legend: bool) -> View:
    """Make a figure of some lines, with a y axis that reaches 0."""
    yaxis = {"title": {"text": literal(measure)}, "rangemode": "tozero"}
    layout = {"xaxis": xaxis, "yaxis": yaxis, "showlegend": legend, "legend": {"traceorder": "normal"}}
    return {"data": traces, "layout": layout}


def rows_layout(traces: list[dict[str, Any]], labels: Sequence[str], measure: str, bars_in_row: int = 1) -> View:
    """Make a figure of horizontal bars, with room for a row for each label."""
    layout = {
        "xaxis": {"title": {"text": literal(measure)}, "showgrid": True},
        "yaxis": {"type": "category", "autorange": "reversed", "dtick": 1, "ticksuffix": " "},
        "legend": {"traceorder": "normal"},
        "showlegend": True,
        "height": max(_ROW_HEIGHT * bars_in_row * len(labels) + _FRAME_HEIGHT, _LEAST_HEIGHT),
    }
    return {"data": traces, "layout": layout, "least_width": _LETTER * max(map(len, labels)) + _BARS_WIDTH}
