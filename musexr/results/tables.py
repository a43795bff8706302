"""A year's results as the rows of MUSE2's CSV files, in the layout of the method's release."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import polars as pl
import xarray as xr

from musexr.arrays import sum_by
from musexr.outcome import Ints
from musexr.results.folder import DEBUG_TABLES


def _as_in_2_2(year: xr.Dataset) -> bool:
    """Tell 2.2.0's layout from that of 2.1.0, in which each asset or unit has one row with its capacity."""
    return bool(year.attrs["method"] != "2.1")


def yearly_tables(year: xr.Dataset) -> dict[str, pl.DataFrame]:
    """Return the rows that this year adds to each file, by the file's name without its suffix."""
    tables = {"commodity_flows": _flows(year), "commodity_prices": _prices(year)}
    if _as_in_2_2(year):
        tables["asset_capacities"] = _capacities(year)
    milestone = pl.lit(int(year.variables["year"].values[0])).alias("milestone_year")
    return {name: table.select(milestone, pl.all()) for name, table in tables.items()}


def asset_table(year: xr.Dataset) -> pl.DataFrame:
    """Return ``assets.csv`` as it stands after this year."""
    arrays = {name: year.variables[name].values for name in ("asset", "asset_group", "decommission_year")}
    columns = {"asset_id": pl.Series(arrays["asset"])}
    columns |= {f"{dim}_id": _text(year, f"asset_{dim}").replace("", None) for dim in ("process", "region", "agent")}
    commission_year = pl.Series(year.variables["commission_year"].values)
    if _as_in_2_2(year):
        return pl.DataFrame(columns | {"commission_year": commission_year})
    group = np.where(np.isnan(arrays["decommission_year"]), arrays["asset_group"], -1)
    return pl.DataFrame(columns).with_columns(
        group_id=pl.Series(group).replace(-1, None),
        commission_year=commission_year,
        decommission_year=pl.Series(arrays["decommission_year"], nan_to_null=True).cast(pl.Int64),
        capacity=pl.Series(year.variables["built_capacity"].values),
    )


def debug_tables(year: xr.Dataset, rows: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """Return the rows for each debug file. 2.2.0 has one column less, and no file of unmet demand if there is none."""
    tables = {name: rows.get(name, pl.DataFrame()) for name in DEBUG_TABLES}
    if not _as_in_2_2(year):
        return tables
    if tables["debug_unmet_demand"].is_empty():
        del tables["debug_unmet_demand"]
    return {name: table.drop("capacity_coefficient", strict=False) for name, table in tables.items()}


def _capacities(year: xr.Dataset) -> pl.DataFrame:
    names = ("capacity", "tranches", "mothballed_capacity", "mothballed_tranches")
    columns = {"asset_id": year.variables["asset"].values} | {name: year.variables[name].values[0] for name in names}
    return pl.DataFrame(columns).filter(pl.col("tranches") > 0).rename({"tranches": "num_tranches"})


def _flows(year: xr.Dataset) -> pl.DataFrame:
    """List the flows by asset, slice and flow. 2.1.0 puts the units of divisible assets last, by flow and slice."""
    year = _with_net_stores(year) if "charge" in year else year
    asset, amount = year.variables["flow_asset"].values, year.variables["flow_amount"].values
    place = year.indexes["asset"].get_indexer(asset)
    is_unit = np.append(year.variables["asset_group"].values >= 0, False)[place] & (not _as_in_2_2(year))
    whole, units = np.flatnonzero(~is_unit & (place >= 0)), np.flatnonzero(is_unit)
    slices = np.arange(amount.shape[1])
    cells = (whole[:, None] * len(slices) + slices).ravel()
    cells[_slice_by_slice(asset[whole], len(slices)).ravel()] = cells.copy()
    cells = np.concatenate([cells, (units[:, None] * len(slices) + slices).ravel()])
    row, timeslice = np.divmod(cells, len(slices))
    return pl.DataFrame(
        {
            "asset_id": asset[row],
            "commodity_id": _text(year, "flow_commodity").gather(row),
            "time_slice": _text(year, "timeslice").gather(timeslice),
            "flow": amount.ravel()[cells],
        }
    )


def _with_net_stores(year: xr.Dataset) -> xr.Dataset:
    """A store's discharge and its charge are two flows of one commodity in one region. Make them one."""
    keys = [year.variables[f"flow_{name}"].values for name in ("asset", "commodity", "region")]
    group = pd.MultiIndex.from_arrays(keys).factorize()[0]
    first = np.unique(group, return_index=True)[1]
    amount = year.variables["flow_amount"]
    return year.isel(flow_row=first).assign(flow_amount=(amount.dims, sum_by(group, amount.values, len(first))))


def _slice_by_slice(asset: Ints, slices: int) -> Ints:
    """Give each (flow, slice) its line, if each asset's flows are listed for one slice before the next."""
    group = pd.factorize(asset)[0]
    count = np.bincount(group)
    first = (np.cumsum(count) - count)[group]
    return (first * slices + np.arange(len(asset)) - first)[:, None] + count[group, None] * np.arange(slices)


def _prices(year: xr.Dataset) -> pl.DataFrame:
    order, price = year.variables["price_order"].values[0], year.variables["price"].values[0]
    cells = np.flatnonzero(order >= 0)
    cells = cells[np.argsort(order.ravel()[cells])]
    region, commodity, timeslice = np.unravel_index(cells, price.shape)
    return pl.DataFrame(
        {
            "commodity_id": _text(year, "commodity").gather(commodity),
            "region_id": _text(year, "region").gather(region),
            "time_slice": _text(year, "timeslice").gather(timeslice),
            "price": price.ravel()[cells],
        }
    )


def _text(year: xr.Dataset, name: str) -> pl.Series:
    return pl.Series(year.variables[name].values.tolist(), dtype=pl.String)
