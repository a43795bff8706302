"""The Sankey diagram: a year's flows from process to commodity to process."""

from typing import Any

import polars as pl

from musexr.analysis.ledgers.ledger import summed
from musexr.report.drawing import heading
from musexr.report.series import Views, short
from musexr.report.study import Study
from musexr.report.style import GREY, INK, faint, literal

_VIEW = ("region", "year", "unit")
_MOST_PROCESSES = 24
# Flows below this share of the largest are too thin to see.
_THINNEST = 1e-4
_ROW_HEIGHT, _LEAST_HEIGHT, _MOST_HEIGHT = 16, 380, 760
_GAP = 0.12


def sankey(study: Study) -> Views:
    """Give a diagram for each unit, since the widths of flows in different units cannot be compared."""
    unit = pl.col("commodity").replace_strict(study.units, return_dtype=pl.String)
    flows = study.table("flows").filter(~pl.col("commodity").is_in(study.emissions))
    flows = flows.with_columns(unit=unit, net=pl.col("production") - pl.col("consumption"))
    flows = summed(flows, (*_VIEW, "source", "process", "commodity"), "net")
    flows = flows.filter(pl.col("net").abs() > _THINNEST * pl.col("net").abs().max().over(_VIEW))
    for key, table in flows.partition_by(_VIEW, as_dict=True).items():
        runs = table.partition_by("source")
        traces, headings, share = [], [], 1 / len(runs)
        for place, run in enumerate(runs):
            top = 1 - place * share - (_GAP * share if len(study.runs) > 1 else 0)
            trace = _diagram(study, run.select("process", "commodity", "net").rows())
            domain = {"y": [max(1 - (place + 1) * share, 0.0), top]}
            traces.append(trace | {"domain": domain, "valuesuffix": f" {literal(key[2])} a year"})
            headings.append(heading(run["source"][0], 0.5, top + 0.02 * share))
        height = min(max(_ROW_HEIGHT * len(traces[0]["node"]["label"]), _LEAST_HEIGHT), _MOST_HEIGHT)
        layout = {"height": height * len(runs), "annotations": headings if len(study.runs) > 1 else []}
        yield key, {"data": traces, "layout": layout}


def _diagram(study: Study, flows: list[tuple[str, str, float]]) -> dict[str, Any]:
    """Keep the largest processes, and merge the rest by what they make."""
    sizes: dict[str, float] = {}
    for process, _, amount in flows:
        sizes[process] = max(sizes.get(process, 0.0), abs(amount))
    largest = set(sorted(sizes, key=lambda process: -sizes[process])[:_MOST_PROCESSES])
    nodes: dict[tuple[str, str], int] = {}
    links: dict[tuple[int, int, str], float] = {}
    for process, commodity, amount in flows:
        colour = study.process_colours.get(process, GREY)
        if process not in largest:
            process, colour = f"others for {study.products.get(process, commodity)}", GREY
        maker, market = (nodes.setdefault(node, len(nodes)) for node in ((process, colour), (commodity, INK)))
        link = (maker, market, colour) if amount > 0 else (market, maker, colour)
        links[link] = links.get(link, 0.0) + abs(amount)
    labels = [f"<b>{literal(name)}</b>" if colour == INK else literal(name) for name, colour in nodes]
    return {
        "type": "sankey",
        "valueformat": ",.4~r",
        "node": {
            "label": labels,
            "color": [node[1] for node in nodes],
            "pad": 14,
            "thickness": 14,
            "line": {"width": 0},
        },
        "link": {
            "source": [link[0] for link in links],
            "target": [link[1] for link in links],
            "color": [faint(link[2], 0.4) for link in links],
            "value": short(list(links.values())),
        },
    }
