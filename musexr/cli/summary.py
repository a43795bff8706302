"""The few lines at the end of a run or a plan: what was built, what it cost and what was emitted."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from musexr.analysis.costing import COST_COLUMNS, total_cost, yearly_figures
from musexr.analysis.text import aligned, figure
from musexr.analysis.tidy import RunTables, tables_of
from musexr.discounting import DEFAULT_DISCOUNT_RATE
from musexr.results.dataset import join_years

_MOST_ROWS = 15


def for_summary(year: xr.Dataset) -> xr.Dataset:
    """Drop the large variables of a year's results, so that a run can keep every year for ``summary_text``."""
    large = (name for name, each in year.variables.items() if {"timeslice", "asset"} <= set(each.dims))
    return year.drop_vars(list(large)).drop_dims(["flow_row", "option"])


def summary_text(results: xr.Dataset | Sequence[xr.Dataset]) -> str:
    """Tabulate new capacity, ``musexr.summary`` and the total cost, for whole results or for a list of their years."""
    results = results if isinstance(results, xr.Dataset) else join_years(results)
    tables = tables_of(results)
    currency = results.attrs.get("currency", "")
    units = tables.units | dict.fromkeys(COST_COLUMNS, currency) | {"unmet_demand": ""}
    rows = [["Each year", *map(str, tables.years)]]
    for name, values in yearly_figures(tables).items():
        unit = units.get(str(name))
        rows.append([f"{name} ({unit})" if unit else str(name), *map(figure, values)])
    lines = [built(results, tables.years) if isinstance(tables, RunTables) else "", *aligned(rows, 0, gap=3)]
    if "missing_years" not in results.attrs:
        rate = results.attrs.get("discount_rate", DEFAULT_DISCOUNT_RATE)
        how = "at the scenario's interest rate" if tables.periods_end_at_year else f"at {100 * rate:g}%"
        amount = f"{figure(float(total_cost(results)))} {currency}".rstrip()
        lines += ["", f"Total cost, with levies, discounted {how}: {amount}"]
    return "\n".join([*lines, ""])


def built(results: xr.Dataset, years: Sequence[int]) -> str:
    """Tabulate the new capacity of each process by milestone year. The results of the last year are enough."""
    commissioned, process = results["commission_year"].values, results["asset_process"].values
    # In the first year the agents build nothing, unless the model lets them.
    is_chosen = results["asset_is_listed"] == 0 if "asset_is_listed" in results else results["asset_agent"] == ""
    new = (commissioned > years[0]) | is_chosen.values
    if not new.any():
        return "\nNothing was built.\n"
    names, row = np.unique(process[new].astype(str), return_inverse=True)
    capacity = np.zeros((len(names), len(years)))
    np.add.at(capacity, (row, np.searchsorted(years, commissioned[new])), results["built_capacity"].values[new])
    shown = np.argsort(-capacity.sum(1), kind="stable")[:_MOST_ROWS]
    columns = np.flatnonzero(capacity.any(0)).tolist()
    cells = [["New capacity", *(str(years[column]) for column in columns)]]
    cells += [[str(names[each]), *map(_figure, capacity[each, columns])] for each in shown]
    lines = aligned(cells, 0, gap=3)
    if len(names) > len(shown):
        lines.append(f"and {len(names) - len(shown)} more")
    return "\n".join(["", *lines, ""])


def _figure(amount: float) -> str:
    if amount == 0:
        return "-"
    return f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}"
