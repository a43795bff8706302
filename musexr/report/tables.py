"""The parts of the page that are text: the headline figures, and the tables about the runs."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from musexr.analysis.text import ROUND_OFF, figure
from musexr.report.series import Series, Views, spread
from musexr.report.study import Study

_MOST_EMISSIONS = 3


def headlines(study: Study) -> Views:
    """Give each run's cost and emissions in a year, and how far they have come since its first."""
    flows, stock = study.table("flows"), study.table("stock")
    measures = {("System cost", f"{study.currency} a year"): study.table("costs").with_columns(value="cost")}
    for emission in study.emissions[:_MOST_EMISSIONS]:
        net = flows.filter(commodity=emission).with_columns(value=pl.col("production") - pl.col("consumption"))
        measures[f"Net {emission}", f"{study.units[emission]} a year"] = net
    totals = {label: spread(table, ("region",), ("source",), "year", study.years) for label, table in measures.items()}
    topped_up = set(stock.filter(pl.col("top_up") > 0).select("source", "region", "year").rows())
    short_of = set(
        study.table("demand").filter(pl.col("unmet_demand") > ROUND_OFF).select("source", "region", "year").rows()
    )
    for region in study.choices["region"]:
        for year in study.years:
            groups = []
            for name, run in study.runs.items():
                if year in run.years:
                    tiles = [
                        [*label, *_total(study, each.get((region,), {}), name, year)] for label, each in totals.items()
                    ]
                    met = "Not all met" if (name, region, year) in short_of else "All met"
                    note = "with a top-up: see the notes" if (name, region, year) in topped_up else ""
                    tiles.append(["Demand", "", met, note])
                    if count := len(run["warnings"]):
                        tiles.append(["Warnings", "in the whole run", str(count), "see the notes"])
                    groups.append([name if len(study.sources) > 1 else "", tiles])
            if groups:
                yield (region, year), {"tiles": groups}


def _total(study: Study, series: Series, source: str, year: int) -> tuple[str, str]:
    values = np.nan_to_num(series.get((source,), np.zeros(len(study.years))))
    start = study.runs[source].years[0]
    first, now = values[study.years.index(start)], values[study.years.index(year)]
    if first <= 0 or year == start:
        return figure(now), ""
    percent = round(100 * (now / first - 1))
    return figure(now), f"{percent:+,}% since {start}".replace("-", "−") if percent else f"as in {start}"


def _table(study: Study, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Views:
    """Give the one view of a table whose first column, the source, is shown only if there are several."""
    first = 0 if len(study.sources) > 1 else 1
    cells = [list(row[first:]) for row in rows]
    if cells:
        numeric = [any(isinstance(cell, float) for cell in column) for column in zip(*cells, strict=True)]
        text = [[figure(cell) if isinstance(cell, float) else str(cell) for cell in row] for row in cells]
        yield (), {"header": ["Results", *header][first:], "numeric": numeric, "rows": text}


def _rows(study: Study, name: str) -> pl.DataFrame:
    return study.table(name, summed_over_regions=False)


def warnings(study: Study) -> Views:
    return _table(study, ("Year", "Warning"), _rows(study, "warnings").select("source", "year", "warning").rows())


def top_ups(study: Study) -> Views:
    table = _rows(study, "stock").filter(pl.col("top_up") > 0)
    rows = table.select("source", "year", "region", "process", "agent", "top_up").rows()
    return _table(study, ("Year", "Region", "Process", "Agent", "Capacity"), rows)


def unmet_demand(study: Study) -> Views:
    table = _rows(study, "demand").filter(pl.col("unmet_demand") > ROUND_OFF)
    rows = table.select("source", "year", "region", "commodity", "unmet_demand").rows()
    return _table(
        study, ("Year", "Region", "Commodity", "Unmet", "Unit"), ((*row, study.units[row[3]]) for row in rows)
    )


def limits(study: Study) -> Views:
    header = ("Year", "Commodity", "Limit on", "Volume", "At least", "At most", "Unit")
    header_of_prices = ("Levy in dispatch", "Levy in investment", "Unit")
    rows = (
        (
            source,
            year,
            commodity,
            limit,
            volume,
            lower,
            upper,
            study.units[commodity],
            *levies,
            study.price_units[commodity],
        )
        for _, year, commodity, limit, volume, lower, upper, *levies, source in _rows(study, "limits").iter_rows()
    )
    return _table(study, (*header, *header_of_prices), rows)


def scenarios(study: Study) -> Views:
    """List each scenario of the ensembles with the values that were varied, those that failed first."""
    varied = {name: each.results.attrs.get("varied", "").split() for name, each in study.ensembles.items()}
    columns = list(dict.fromkeys(key for keys in varied.values() for key in keys))

    def rows() -> Iterator[tuple[Any, ...]]:
        for name, ensemble in study.ensembles.items():
            blank = [""] * len(ensemble.status)
            values = (ensemble.results[key].values.tolist() if key in varied[name] else blank for key in columns)
            for row in zip(ensemble.status, *values, ensemble.status.values(), strict=True):
                yield name, *row

    return _table(study, ("Scenario", *columns, "Status"), sorted(rows(), key=lambda row: row[-1] == "ok"))


def scenario_warnings(study: Study) -> Views:
    rows = (
        (name, scenario, text)
        for name, ensemble in study.ensembles.items()
        for scenario, text in zip(ensemble.status, ensemble.results["warnings"].values.tolist(), strict=True)
        if text
    )
    return _table(study, ("Scenario", "Warnings"), rows)
