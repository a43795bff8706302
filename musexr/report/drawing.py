"""The kinds of figure: stacked bars with a panel for each run, lines, and the range of an ensemble."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from musexr.analysis.text import ROUND_OFF
from musexr.outcome import Floats
from musexr.report.series import Series, View, short
from musexr.report.study import Study
from musexr.report.style import ALARM, GREY, INK, colours, faint, literal

#: Series that are no process, with their colours
DEMAND, UNMET, _REST = "(final demand)", "(unmet demand)", "(all others)"
_OWN_COLOURS = {DEMAND: "#dfe3e8", UNMET: ALARM, _REST: GREY}

_MOST_SERIES, _MOST_SCENARIOS, _MOST_GROUPED_SLICES = 12, 10, 48
# A figure with more points than this along its x axis asks for the page's full width.
_MOST_IN_HALF = 16
_PANEL_GAP = 0.04
_DASHES = ("solid", "dash", "dot", "dashdot")


class Axis:
    """The labels along the bottom of a figure."""

    def __init__(self, title: str, labels: Sequence[object]) -> None:
        self.points: list[Any] = list(map(literal, labels))
        self.layout: dict[str, Any] = {"type": "category", "title": {"text": title}}

        self.is_long = len(labels) > _MOST_IN_HALF

    @classmethod
    def of_slices(cls, study: Study, panels: int) -> "Axis":
        """Group the time slices by season, where there is room."""
        axis = cls("Time slice", study.timeslices)
        parts = [label.split(".") for label in axis.points]
        seasons, times = (list(dict.fromkeys(each[end] for each in parts)) for end in (0, -1))
        # plotly sorts the second level in one order for all groups, which must then be the model's own.
        if parts == [[a, b] for a in seasons for b in times] and len(parts) * panels <= _MOST_GROUPED_SLICES:
            axis.points = list(map(list, zip(*parts, strict=True)))
            axis.layout |= {"type": "multicategory", "dividercolor": GREY}
        return axis


def stacks(
    series: Series, panels: Sequence[str], axis: Axis, measure: str, palette: Mapping[str, str], *, net: bool = False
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
        bar = {"type": "bar", "name": literal(name), "legendgroup": literal(name), "showlegend": name not in in_legend}
        # The legend reads down as the bars do.
        bar["legendrank"] = len(order) + order.get(name, 0) * (-1 if name in above else 1)
        colour = _OWN_COLOURS.get(name) or palette.get(name, GREY)
        traces.append(bar | _placed(merged[name, panel, is_below], axis, panels, panel) | {"marker": {"color": colour}})
        in_legend.add(name)
    if net and len({is_below for *_, is_below in merged}) > 1:
        line = {"type": "scatter", "mode": "lines+markers", "name": "(net)", "legendgroup": "(net)", "legendrank": 0}
        for place, panel in enumerate(dict.fromkeys(label[1] for label in merged)):
            total = np.sum([values for label, values in merged.items() if label[1] == panel], axis=0)
            traces.append(
                line | _placed(total, axis, panels, panel) | {"showlegend": not place, "line": {"color": INK}}
            )
    layout = _panels(panels, axis) | {"legend": {"traceorder": "normal"}, "showlegend": True}
    layout["yaxis"] = {"title": {"text": literal(measure)}}
    return {"data": traces, "layout": layout, "wide": axis.is_long or len(panels) > 1}


def _placed(values: Floats, axis: Axis, panels: Sequence[str], panel: str) -> dict[str, Any]:
    place = panels.index(panel)
    return {"x": axis.points, "y": short(values), "xaxis": f"x{place + 1 if place else ''}"}


def _panels(names: Sequence[str], axis: Axis) -> dict[str, Any]:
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


def steps(study: Study, series: Series, axis: Axis, measure: str) -> View:
    """Draw a level for each time slice, for series labelled (source,)."""
    traces = []
    for place, ((source,), values) in enumerate(series.items()):
        style = {"color": study.source_colours[source], "shape": "hvh", "dash": _DASHES[place % len(_DASHES)]}
        traces.append(_line(source, axis.points, values, style))
    return _with_axes(traces, axis.layout, measure, legend=len(study.runs) > 1) | {"wide": axis.is_long}


def trends(study: Study, series: Series, measure: str, *, absent: float = 0.0) -> View:
    """Draw series labelled (source, scenario) through the years: a line for a run, and a range for an ensemble."""
    traces = []
    for place, (source, run) in enumerate(study.sources.items()):
        own_years, colour = np.isin(study.years, run.years), study.source_colours[source]
        scenarios = study.ensembles[source].solved if source in study.ensembles else [run.name]
        nothing = np.full(len(study.years), np.nan)
        values = np.array([series.get((source, each), nothing) for each in scenarios]).reshape(-1, len(nothing))
        values = np.nan_to_num(values[:, own_years], nan=absent)
        if np.isnan(values).all():
            continue
        if source not in study.ensembles:
            style = {"color": colour, "dash": _DASHES[place % len(_DASHES)]}
            traces.append(_line(source, run.years, values[0], style))
        elif len(study.sources) == 1 and len(scenarios) <= _MOST_SCENARIOS:
            traces.append(_band("range", run.years, values, 0, faint(GREY, 0.25)))
            for (scenario, shade), own in zip(colours(scenarios).items(), values, strict=True):
                traces.append(_line(scenario, run.years, own, {"color": shade}))
        else:
            prefix = f"{source}: " if len(study.sources) > 1 else ""
            traces.append(_band(f"{prefix}full range", run.years, values, 0, faint(colour, 0.14)))
            traces.append(_band(f"{prefix}middle half", run.years, values, 25, faint(colour, 0.3)))
            traces.append(_line(f"{prefix}median", run.years, _percentile(values, 50), {"color": colour}))
    years = {"title": {"text": "Year"}, "tickvals": study.years, "tickformat": "d", "hoverformat": "d"}
    return _with_axes(traces, years, measure, legend=len(study.sources) > 1 or bool(study.ensembles))


def _percentile(values: Floats, percent: float) -> Floats:
    """Take a percentile over the scenarios that have a value."""
    if not np.isnan(values).any():
        return np.percentile(values, percent, axis=0)
    known = (year[~np.isnan(year)] for year in values.T)
    return np.array([np.percentile(year, percent) if len(year) else np.nan for year in known])


def _band(name: str, years: list[int], values: Floats, tail: float, colour: str) -> dict[str, Any]:
    edge = np.concatenate([_percentile(values, tail), _percentile(values, 100 - tail)[::-1]])
    x, known = np.array(years + years[::-1]), ~np.isnan(edge)
    outline = {"mode": "lines", "fill": "toself", "fillcolor": colour, "hoveron": "points"}
    return _line(name, x[known].tolist(), edge[known], {"width": 0, "color": colour}) | outline


def _line(name: str, x: list[Any], y: Floats, style: dict[str, Any]) -> dict[str, Any]:
    return {"type": "scatter", "mode": "lines+markers", "name": literal(name), "x": x, "y": short(y), "line": style}


def _with_axes(traces: list[dict[str, Any]], xaxis: dict[str, Any], measure: str, *, legend: bool) -> View:
    yaxis = {"title": {"text": literal(measure)}, "rangemode": "tozero"}
    return {"data": traces, "layout": {"xaxis": xaxis, "yaxis": yaxis, "showlegend": legend}}
