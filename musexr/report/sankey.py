"""The Sankey diagram: a year's flows from process to commodity to process, and on to final demand."""

from collections import Counter
from typing import Any

import numpy as np
import polars as pl
from scipy.sparse.csgraph import shortest_path

from musexr.analysis.text import figure
from musexr.analysis.tidy.tables import SOME_UNITS, summed
from musexr.report.drawing import DEMAND, heading
from musexr.report.series import Views, short
from musexr.report.study import Study
from musexr.report.style import GREY, INK, faint, literal

_VIEW = ("region", "year")
_MOST_PROCESSES = 24
# A flow below this share of the largest in its unit is too thin to see.
_THINNEST = 1e-4
_ROW_HEIGHT, _LEAST_HEIGHT, _MOST_HEIGHT = 16, 380, 960
_COLUMN_WIDTH = 125
_GAP = 0.12


def sankey(study: Study) -> Views:
    """Flows in different units cannot be compared, so each unit has a scale, on which its largest market is 1 wide."""
    flows = study.supply_and_use("flows").with_columns(net=pl.col("production") - pl.col("consumption"))
    demand = study.table("demand").with_columns(process=pl.lit(DEMAND), net=pl.col("unmet_demand") - pl.col("demand"))
    flows = pl.concat([flows, demand], how="diagonal").filter(~pl.col("commodity").is_in(study.emissions))
    flows = summed(flows, (*_VIEW, "source", "process", "commodity"), "net", "production")
    net, market = pl.col("net"), (*_VIEW, "source", "commodity")
    flows = flows.with_columns(
        unit=pl.col("commodity").replace_strict(study.units, return_dtype=pl.String),
        volume=pl.max_horizontal(net.clip(lower_bound=0).sum(), -net.clip(upper_bound=0).sum()).over(market),
    )
    # A commodity with no stated unit most likely has the usual one.
    usual = Counter(unit for unit in study.units.values() if unit != SOME_UNITS).most_common(1)
    flows = flows.with_columns(like=pl.col("unit").replace(SOME_UNITS, usual[0][0] if usual else SOME_UNITS))
    flows = flows.with_columns(scale=pl.col("volume").max().over(*_VIEW, "like"))
    for key, table in flows.filter(net.abs() > _THINNEST * pl.col("scale")).partition_by(_VIEW, as_dict=True).items():
        runs = table.partition_by("source")
        traces, headings, share = [], [], 1 / len(runs)
        for place, run in enumerate(runs):
            top = 1 - place * share - (_GAP * share if len(study.runs) > 1 else 0)
            domain = {"y": [max(1 - (place + 1) * share, 0.0), top]}
            traces.append(_diagram(study, run.to_dicts()) | {"domain": domain})
            headings.append(heading(run["source"][0], 0.5, top + 0.02 * share))
        height = min(max(_ROW_HEIGHT * len(traces[0]["node"]["label"]), _LEAST_HEIGHT), _MOST_HEIGHT)
        layout = {"height": height * len(runs), "annotations": headings if len(study.runs) > 1 else []}
        yield key, {"data": traces, "layout": layout, "least_width": _COLUMN_WIDTH * max(map(_columns, traces))}


def _columns(diagram: dict[str, Any]) -> int:
    """Estimate how many columns plotly will need, from the two nodes that are furthest apart."""
    linked = np.zeros((len(diagram["node"]["label"]),) * 2)
    linked[diagram["link"]["source"], diagram["link"]["target"]] = 1
    steps = shortest_path(linked)
    return int(steps[np.isfinite(steps)].max()) + 1


def _diagram(study: Study, flows: list[dict[str, Any]]) -> dict[str, Any]:
    """Keep the largest processes, and merge the rest by what they make."""
    ranked = dict.fromkeys(
        flow["process"] for flow in sorted(flows, key=lambda flow: -abs(flow["net"]) / flow["scale"])
    )
    largest = {*list(ranked)[:_MOST_PROCESSES], DEMAND}
    nodes: dict[tuple[str, str], int] = {}
    links: dict[tuple[int, int, str, str, float], float] = {}
    for flow in flows:
        process, commodity, unit = flow["process"], flow["commodity"], literal(flow["unit"])
        colour = study.process_colours.get(process, GREY)
        if process not in largest:
            process, colour = f"others for {study.products.get(process, commodity)}", GREY
        elif flow["net"] < 0 < flow["production"] and study.products.get(process) == commodity:
            process += " (losses)"  # It gives back most of what it takes, as a link does.
        label = f"<b>{literal(commodity)}</b><br>{figure(flow['volume'])} {unit}"
        maker, market = (nodes.setdefault(node, len(nodes)) for node in ((literal(process), colour), (label, INK)))
        link = (*((maker, market) if flow["net"] > 0 else (market, maker)), colour, unit, flow["scale"])
        links[link] = links.get(link, 0.0) + abs(flow["net"])
    sources, targets, colours, units, scales = map(list, zip(*links, strict=True))
    return {
        "type": "sankey",
        "node": {
            # The label of the last node would lie over those of the services before it.
            "label": ["" if label == DEMAND else label for label, _ in nodes],
            "customdata": [label for label, _ in nodes],
            "color": [colour for _, colour in nodes],
            "hovertemplate": "%{customdata}<extra></extra>",
            "align": "right",
            "pad": 16,
            "thickness": 14,
            "line": {"width": 0},
        },
        "link": {
            "source": sources,
            "target": targets,
            "color": [faint(colour, 0.4) for colour in colours],
            "value": short([amount / scale for amount, scale in zip(links.values(), scales, strict=True)]),
            "label": [f"{figure(amount)} {unit} a year" for amount, unit in zip(links.values(), units, strict=True)],
            "hovertemplate": "%{label}<extra></extra>",
        },
    }
