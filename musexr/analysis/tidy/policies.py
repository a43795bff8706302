"""The tidy tables of a run's policies: limits on volumes, share targets, and the price that they put on emissions."""

import numpy as np
import polars as pl
import xarray as xr

from musexr.analysis.tidy.arrays import by_label, column, tidy
from musexr.inputs.findings import listed

_VOLUMES = {"prod": "production", "cons": "consumption", "net": "net production"}
_MOST_NAMED = 8
ALL_REGIONS = "all regions"


def limits(results: xr.Dataset) -> pl.DataFrame:
    """List each limit on a volume in each year in which it holds."""
    sources = {key: f"constraint_{key}" for key in ("commodity", "volume", "lower", "upper", "dual")}
    names = []
    for place, kind in enumerate(results["constraint_balance_type"].values):
        slices = _marked(results["constraint_slices"].isel(constraint=place))
        when = "" if len(slices) == results.sizes["timeslice"] else f" ({listed(slices, _MOST_NAMED)})"
        names.append(f"{_VOLUMES[kind]} in {_where(results['constraint_regions'].isel(constraint=place))}{when}")
    table = _by_year_and_row(results, "constraint", sources | {"policy_price": "policy_price"}, limit=names)
    return table.filter(pl.col("volume").is_not_nan())


def targets(results: xr.Dataset) -> pl.DataFrame:
    """List each share target in each year in which it holds."""
    sources = {key: f"share_{key}" for key in ("commodity", "reached", "lower", "upper", "price", "years")}
    rows = range(results.sizes["share"])
    processes = [listed(_marked(results["share_processes"].isel(share=row)), _MOST_NAMED) for row in rows]
    where = [_where(results["share_regions"].isel(share=row)) for row in rows]
    return _by_year_and_row(results, "share", sources, processes=processes, where=where).filter(pl.col("years") > 0)


def caps(results: xr.Dataset) -> pl.DataFrame:
    """List the upper limits on a whole year's production, gross or net, once for each region that they count."""
    is_cap = (results["constraint_slices"] > 0).all("timeslice") & (results["constraint_balance_type"] != "cons")
    is_cap &= np.isfinite(results["constraint_upper"])
    counted = results["constraint_volume"].notnull() * is_cap * results["constraint_regions"]
    table = tidy(regions=counted * counted.sum("region"))
    row = results.get_index("constraint").get_indexer(table["constraint"].to_numpy())
    return table.with_columns(
        column(key, results[f"constraint_{key}"].values[row]) for key in ("commodity", "balance_type", "upper")
    )


def carbon_prices(results: xr.Dataset) -> xr.DataArray:
    """Add up what emitting one more unit costs, over (year, region, commodity): levy, caps' prices and a budget's."""
    price = xr.zeros_like(results["demand"]) + results.get("levy_rate", 0.0)
    if "emission_price" in results:
        price = price + results["emission_price"].fillna(0)
    if "constraint_dual" in results:
        # Under MUSE2's methods a cap has a price in dispatch and another in investment. The higher one keeps it.
        dual, policy = results["constraint_dual"].fillna(0), results["policy_price"].fillna(0)
        rate = dual.where(abs(dual) >= abs(policy), policy) * (results["constraint_balance_type"] != "cons")
        part_of_year = (results["constraint_slices"] * results["duration"]).sum("timeslice")
        scope = results["constraint_regions"] * (results["constraint_commodity"] == results["commodity"])
        price = price + (rate * part_of_year * scope).sum("constraint")
    return price.transpose("year", "region", "commodity")


def _by_year_and_row(results: xr.Dataset, dim: str, sources: dict[str, str], **labels: list[str]) -> pl.DataFrame:
    """List some variables over (year, ``dim``) under new names, with further ``labels`` for each row of ``dim``."""
    shape = {"year": results.sizes["year"], dim: results.sizes[dim]}
    columns = [
        column(key, results.variables[source].set_dims(shape).values.ravel())
        for key, source in (sources | {"year": "year"}).items()
    ]
    return pl.DataFrame([*columns, *(pl.Series(key, each * shape["year"]) for key, each in labels.items())])


def _marked(marks: xr.DataArray) -> list[str]:
    return [label for label, counts in by_label(marks).items() if counts]


def _where(marks: xr.DataArray) -> str:
    regions = _marked(marks)
    return ALL_REGIONS if len(regions) == marks.size > 1 else listed(regions, _MOST_NAMED)
