"""The chart of which inputs of an ensemble matter most."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from musexr.analysis.costing import discounted, year_weights, yearly_figures
from musexr.analysis.tidy import EnsembleTables
from musexr.report.drawing import rows_layout
from musexr.report.headlines import MOST_EMISSIONS, common_rate
from musexr.report.series import Views, short
from musexr.report.study import Study
from musexr.report.style import INK, PALETTE, literal

# A rank correlation that is weaker than this gives no direction.
_LEAST_CORRELATION = 0.2
_MOST_INPUTS = 10


def sensitivity(study: Study) -> Views:
    """Rank the inputs of each sample, or failing that of each grid, by their effect on cost and on emissions."""
    rankings = [(group, *each) for group in _groups(study) for each in _rankings(study, *group)]
    if not rankings:
        return
    groups = list(dict.fromkeys(group for group, *_ in rankings))
    bars: dict[str, list[pd.DataFrame]] = {}
    labels: list[str] = []
    for source, name in groups:
        own = {result: table for group, result, table in rankings if group == (source, name)}
        strongest = pd.concat(own.values())["first_order"].groupby(level=0, sort=False).max().nlargest(_MOST_INPUTS)
        prefix = f"{source}: " * (len(study.ensembles) > 1) + f"{name}: " * (len(groups) > 1)
        labels += [prefix + each for each in strongest.index]
        for result, table in own.items():
            bars.setdefault(result, []).append(table.loc[strongest.index].add_prefix(prefix, axis="index"))
    traces = [
        _bars(result, pd.concat(tables), colour)
        for (result, tables), colour in zip(bars.items(), PALETTE, strict=False)
    ]
    view = rows_layout(traces, labels, "Variance explained (%)", len(traces))
    view["layout"] |= {"barmode": "group"}
    view["layout"]["xaxis"] |= {"range": [0, 100]}
    view["layout"]["yaxis"] |= {"categoryarray": list(map(literal, labels))}
    yield (), view | {"note": " ".join(_basis(study.ensembles[source], name) for source, name in groups)}


def _groups(study: Study) -> Iterator[tuple[str, str]]:
    for source, ensemble in study.ensembles.items():
        names = [name for name in ensemble.samples.values() if name] or filter(None, ensemble.grids.values())
        yield from ((source, name) for name in dict.fromkeys(names))


def _members(ensemble: EnsembleTables, name: str) -> list[str]:
    return [each for each in ensemble.status if name in (ensemble.samples[each], ensemble.grids[each])]


def _basis(ensemble: EnsembleTables, name: str) -> str:
    members = _members(ensemble, name)
    failed = sum(ensemble.status[each] != "ok" for each in members)
    left_out = f" Another {failed} failed, which may bias the ranking." if failed else ""
    return f"From {len(members) - failed} scenarios of “{name}”.{left_out}"


def _rankings(study: Study, source: str, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    from musexr.ensemble import sensitivity as ranking  # Slow to import, and only an ensemble needs it.

    ensemble = study.ensembles[source]
    yearly = yearly_figures(ensemble)
    results = {"Discounted cost": discounted(ensemble, common_rate(study)).sum(axis="columns")}
    for emission in filter(yearly.__contains__, ensemble.emissions[:MOST_EMISSIONS]):
        totals = {
            str(scenario): year_weights(ensemble, str(scenario), own.index.get_level_values("year").tolist(), 0) @ own
            for scenario, own in yearly[emission].groupby("scenario", sort=False)
        }
        results[f"Net {emission} of all years"] = pd.Series(totals)
    solved = ensemble.results.sel(scenario=ensemble.solved)
    for result, values in results.items():
        with suppress(ValueError):  # Too few scenarios solved, or the result does not vary.
            yield result, ranking(solved, xr.DataArray(values.rename_axis("scenario")), sample=name)


def _bars(result: str, table: pd.DataFrame, colour: str) -> dict[str, Any]:
    correlation = table["rank_correlation"].to_numpy()
    direction = np.select([correlation > _LEAST_CORRELATION, correlation < -_LEAST_CORRELATION], ["▲", "▼"], "")
    return {
        "type": "bar",
        "orientation": "h",
        "name": literal(result),
        "y": list(map(literal, table.index)),
        "x": short(100 * table["first_order"].clip(0, 1).to_numpy()),
        "error_x": {"array": short(100 * table["confidence"].to_numpy()), "color": INK, "thickness": 1, "width": 0},
        "text": direction.tolist(),
        "textposition": "inside",
        "insidetextanchor": "start",
        "textangle": 0,
        "marker": {"color": colour},
    }
