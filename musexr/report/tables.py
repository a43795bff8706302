"""The tables at the end of the page: limits, targets, warnings and scenarios."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import polars as pl

from musexr.analysis.costing import missing_costs
from musexr.analysis.text import ROUND_OFF, figure
from musexr.report.series import Views
from musexr.report.study import Study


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
    rows = _rows(study, "warnings").select("source", "year", "warning").rows()
    rows += [(source, "", gap) for source, run in study.runs.items() if (gap := missing_costs(run))]
    return _table(study, ("Year", "Warning"), rows)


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
    """Only MUSE2's methods put two prices on a limit."""
    table = _rows(study, "limits")
    policy = pl.col("policy_price").fill_nan(0)
    has_two = len(table.filter(policy != 0, (policy - pl.col("dual")).abs() > ROUND_OFF * policy.abs())) > 0
    prices = {"dual": "Levy in dispatch", "policy_price": "Levy in investment"} if has_two else {"dual": "Price"}
    header = ("Year", "Commodity", "Limit on", "Volume", "At least", "At most", "Unit", *prices.values(), "Unit")
    table = table.with_columns(
        unit=pl.col("commodity").replace(study.units), price_unit=pl.col("commodity").replace(study.price_units)
    )
    columns = ("source", "year", "commodity", "limit", "volume", "lower", "upper", "unit", *prices, "price_unit")
    return _table(study, header, table.select(columns).rows())


def targets(study: Study) -> Views:
    header = ("Year", "Commodity", "From", "In", "Share (%)", "At least", "At most", "Price", "Unit")
    table = _rows(study, "targets").select(
        *("source", "year", "commodity", "processes", "where"),
        pl.col("reached", "lower", "upper") * 100,
        "price",
        unit=pl.col("commodity").replace(study.price_units),
    )
    return _table(study, header, table.rows())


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
