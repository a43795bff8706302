"""The Sankey diagram: a year's flows from process to commodity to process, and on to final demand."""

from collections import Counter
from collections.abc import Hashable
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import polars as pl

from musexr.analysis.text import figure
from musexr.analysis.tidy.tables import SOME_UNITS, summed
from musexr.report.drawing import DEMAND, heading
from musexr.report.sankey_layout import columns_before_end, columns_of, middles
from musexr.report.series import View, Views, short
from musexr.report.study import Study
from musexr.report.style import GREY, INK, PALE, faint, literal
from musexr.results.units import in_common_unit

_VIEW = ("region", "year")
_MOST_PROCESSES = 24
_LOSSES = " (losses)"
# A flow below this share of the largest in its unit is too thin to see.
_THINNEST = 1e-4
# The width of the largest market in a unit other than the usual one, such as Mt among TWh
_OTHER_UNITS_WIDTH = 0.25
# In pixels: the bars of the fullest column together, a line of text, a letter, and the gaps around them
_FLOW_HEIGHT, _LINE, _LETTER, _BAR, _GAP, _HEADING = 280, 16, 7.0, 14, 8, 34
_MARGIN = {"l": 8, "r": 8, "t": 16, "b": 12}


class _Node(NamedTuple):
    """A commodity or a process. ``part`` tells apart the nodes of a process that is drawn more than once."""

    name: str
    colour: str
    part: str = ""

    @property
    def is_commodity(self) -> bool:
        return self.colour == INK


#: One run's flows, by source and target: the width, and the amount in the commodity's unit
_Links = dict[tuple[_Node, _Node], tuple[float, float]]


def sankey(study: Study) -> Views:
    """Flows in different units cannot be compared, so each has a scale. The usual unit's largest market is 1 wide.

    A process has one net flow of each commodity, so a store or a link shows only its losses.
    """
    given, taken = (pl.sum_horizontal(pair) for pair in (("production", "discharge"), ("consumption", "charge")))
    flows = study.supply_and_use("flows").with_columns(net=given - taken, given=given)
    demand = study.table("demand").with_columns(process=pl.lit(DEMAND), net=pl.col("unmet_demand") - pl.col("demand"))
    flows = pl.concat([flows, demand], how="diagonal").filter(~pl.col("commodity").is_in(study.emissions))
    flows = summed(flows, (*_VIEW, "source", "process", "commodity"), "net", "given")
    net, market = pl.col("net"), (*_VIEW, "source", "commodity")
    # A commodity with no stated unit most likely has the usual one.
    stated = Counter(own for each in flows["commodity"].unique().sort() if (own := study.units[each]) != SOME_UNITS)
    usual = max(stated, key=stated.__getitem__, default=SOME_UNITS)
    common = {each: in_common_unit(usual if unit == SOME_UNITS else unit) for each, unit in study.units.items()}
    factor, unit = (
        pl.col("commodity").replace_strict({each: pair[place] for each, pair in common.items()}, return_dtype=dtype)
        for place, dtype in enumerate((pl.Float64, pl.String))
    )
    flows = flows.with_columns(
        unit=unit,
        volume=pl.max_horizontal(net.clip(lower_bound=0).sum(), -net.clip(upper_bound=0).sum()).over(market),
    )
    widest = pl.when(pl.col("unit") == in_common_unit(usual)[1]).then(1.0).otherwise(_OTHER_UNITS_WIDTH)
    flows = flows.with_columns(
        width=widest * factor * net.abs() / (factor * pl.col("volume")).max().over(*_VIEW, "unit")
    )
    flows = flows.filter(net != 0, pl.col("width") > _THINNEST)
    for key, table in flows.partition_by(_VIEW, as_dict=True).items():
        rows = table.to_dicts()
        labels = {(row["source"], row["commodity"]): _commodity_label(study, row) for row in rows}
        runs = _links(study, rows)
        yield key, _figure(study, runs, labels) | {"note": _note(runs, table["unit"].n_unique())}


def _note(runs: dict[str, _Links], units: int) -> str:
    names = {node.name for links in runs.values() for pair in links for node in pair}
    notes = {
        "Flows of another kind, such as tonnes beside energy, have a scale of their own.": units > 1,
        "Stores and links show only their losses.": any(name.endswith(_LOSSES) for name in names),
        "A loop is cut open: what ends at ↩ carries on at ↪.": any(name.endswith("↩") for name in names),
    }
    return " ".join(note for note, applies in notes.items() if applies)


def _commodity_label(study: Study, flow: dict[str, Any]) -> str:
    return f"{flow['commodity']}\n{figure(flow['volume'])} {study.units[flow['commodity']]}"


def _links(study: Study, flows: list[dict[str, Any]]) -> dict[str, _Links]:
    """Join each run's nodes. The largest processes are named, and the rest are merged by what they make."""
    ranked = dict.fromkeys(flow["process"] for flow in sorted(flows, key=lambda flow: -flow["width"]))
    largest = set(list(ranked)[:_MOST_PROCESSES])
    nodes = []
    for flow in flows:
        process, commodity = flow["process"], flow["commodity"]
        node = _Node(process, study.process_colours.get(process, GREY))
        if process == DEMAND:
            node = _Node(DEMAND, PALE, commodity)
        elif process not in largest:
            node = _Node(f"others for {study.products.get(process, commodity)}", GREY)
        elif flow["net"] < 0 < flow["given"] and study.products.get(process) == commodity:
            node = node._replace(name=process + _LOSSES)
        nodes.append(node)
    looping = _closing_loops(nodes, flows)
    runs: dict[str, _Links] = {}
    for node, flow in zip(nodes, flows, strict=True):
        is_output, market = flow["net"] > 0, _Node(flow["commodity"], INK)
        if node in looping:
            node = node._replace(name=f"↪ {node.name}" if is_output else f"{node.name} ↩")
        links, pair = runs.setdefault(flow["source"], {}), (node, market) if is_output else (market, node)
        width, amount = links.get(pair, (0.0, 0.0))
        links[pair] = (width + flow["width"], amount + abs(flow["net"]))
    return runs


def _closing_loops(nodes: list[_Node], flows: list[dict[str, Any]]) -> set[_Node]:
    """Find the smallest process of each loop, such as power to hydrogen to power. It is drawn twice: in, then out."""
    sides: dict[_Node, tuple[set[str], set[str]]] = {}
    for node, flow in sorted(zip(nodes, flows, strict=True), key=lambda pair: -pair[1]["width"]):
        sides.setdefault(node, (set(), set()))[flow["net"] > 0].add(flow["commodity"])
    made_from: dict[str, set[str]] = {}
    looping = set()
    for node, (inputs, outputs) in sides.items():
        trial = made_from | {output: made_from.get(output, set()) | inputs for output in outputs}
        try:
            TopologicalSorter(trial).prepare()
            made_from = trial
        except CycleError:
            looping.add(node)
    return looping


def _sizes(links: _Links) -> dict[Hashable, float]:
    """A node is as high as what flows in or what flows out, whichever is more."""
    sides: Counter[Any] = Counter()
    for (source, target), (width, _) in links.items():
        sides[source, "out"] += width  # type: ignore[assignment]
        sides[target, "in"] += width  # type: ignore[assignment]
    return {node: max(sides[node, "in"], sides[node, "out"]) for node, _ in list(sides)}


def _fullest(sizes: dict[Hashable, float], column: dict[Hashable, int]) -> float:
    return max(sum(size for node, size in sizes.items() if column[node] == place) for place in set(column.values()))


def _figure(study: Study, runs: dict[str, _Links], labels: dict[tuple[str, str], str]) -> View:
    """Lay out all the runs' nodes together, so that each has one place and one scale in every diagram."""
    union: dict[Any, float] = {pair: width for links in runs.values() for pair, (width, _) in links.items()}
    column: dict[Any, int] = columns_of(union)
    last, sizes = max(column.values()), {source: _sizes(links) for source, links in runs.items()}
    size = {node: max(own.get(node, 0.0) for own in sizes.values()) for node in column}
    pixels = _FLOW_HEIGHT / _fullest(size, column)

    def label(node: _Node, source: str) -> str:
        if node.is_commodity:
            return labels.get((source, node.name), "")
        return "" if node.name == DEMAND and column[node] == last else node.name

    lines = {node: [line for source in runs for line in label(node, source).splitlines()] for node in column}
    room = {node: max(pixels * size[node], _LINE * (1 + node.is_commodity)) + _GAP for node in column}
    height = max(sum(room[node] for node in column if column[node] == place) for place in range(last + 1)) + 4 * _GAP
    middle = middles(union, column, room, height)
    # A label is on the right of its node, but in the last column on the left.
    text = [0.0] * (last + 1)
    for node, own in lines.items():
        text[column[node]] = max(text[column[node]], _LETTER * max(map(len, own), default=0))
    steps = [each + _BAR + 2 * _GAP for each in (*text[:-2], text[-2] + text[-1])]
    width = sum(steps) + _BAR
    across = {node: (_BAR / 2 + sum(steps[: column[node]])) / width for node in column}

    above = _HEADING * (len(study.runs) > 1)
    traces, headings, total = [], [], len(runs) * (height + above)
    for place, (source, links) in enumerate(runs.items()):
        # plotly scales a diagram so that the fullest of its own columns fills its domain, and lets nodes lie outside.
        filled = pixels * _fullest(sizes[source], columns_before_end(links))  # type: ignore[arg-type]
        top = 1 - (place * (height + above) + above) / total
        nodes = {node: (label(node, source), across[node], middle[node] / filled) for node in sizes[source]}  # type: ignore[arg-type]
        traces.append(_diagram(study, links, nodes) | {"domain": {"y": [max(top - filled / total, 0.0), top]}})
        headings.append(heading(source, 0, top) | {"xanchor": "left"})
    layout = {
        "height": total + _MARGIN["t"] + _MARGIN["b"],
        "margin": _MARGIN,
        "annotations": headings if above else [],
    }
    return {"data": traces, "layout": layout, "least_width": round(width) + _MARGIN["l"] + _MARGIN["r"]}


def _diagram(study: Study, links: _Links, nodes: dict[Any, tuple[str, float, float]]) -> dict[str, Any]:
    """Draw the nodes at their (label, x, y). Links leave and enter a node from the top down, so they cross least."""
    links = dict(sorted(links.items(), key=lambda link: [nodes[node][2] for node in link[0]]))
    place = {node: number for number, node in enumerate(nodes)}
    labels, across, down = zip(*nodes.values(), strict=True)
    shown = ["<b>{}</b><br>{}".format(*text.rsplit("\n", 1)) if "\n" in text else text for text in map(literal, labels)]
    ends = [sorted(pair, key=lambda node: node.is_commodity) for pair in links]
    return {
        "type": "sankey",
        "arrangement": "fixed",
        "node": {
            "label": shown,
            "customdata": [text or DEMAND for text in shown],
            "color": [node.colour for node in nodes],
            "x": short(across),
            "y": short(down),
            "hovertemplate": "%{customdata}<extra></extra>",
            "align": "right",
            "pad": 0,
            "thickness": _BAR,
            "line": {"width": 0},
        },
        "link": {
            "sort": "input",
            "source": [place[source] for source, _ in links],
            "target": [place[target] for _, target in links],
            "color": [faint(process.colour, 0.4) for process, _ in ends],
            "value": short([width for width, _ in links.values()]),
            "label": [
                literal(f"{figure(amount)} {study.units[market.name]} a year")
                for (_, amount), (_, market) in zip(links.values(), ends, strict=True)
            ],
            "hovertemplate": "%{label}<extra></extra>",
        },
    }
