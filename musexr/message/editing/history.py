"""Turning the first periods of a solution into history, so that a later first model year can start from them."""

import polars as pl
import xarray as xr

from musexr.message.editing.frames import NO_UNIT
from musexr.message.editing.store import ItemStore
from musexr.message.schema import DECLARED, Tables
from musexr.results.message import table_in

# Each historical parameter with the variable that fills it, and that variable's column for the period
_HISTORY = {
    "historical_new_capacity": ("CAP_NEW", "year_vtg"),
    "historical_activity": ("ACT", "year_act"),
    "historical_extraction": ("EXT", "year"),
    "historical_land": ("LAND", "year"),
    "historical_emission": ("EMISS", "year"),
}


def history_before(year: int, results: xr.Dataset, store: ItemStore) -> Tables:
    """The historical parameters for the planned periods before ``year``, and the resources that those leave."""
    tables = {}
    for name, (variable, period) in _HISTORY.items():
        rows = table_in(results, variable).filter(pl.col(period) < year)
        if variable == "EMISS":
            rows = rows.with_columns(type_emission="emission", type_year=pl.col("year").cast(pl.String))
        totals = rows.group_by(DECLARED[name].columns, maintain_order=True)
        tables[name] = totals.agg(pl.col("value").sum(), pl.col("unit").first().replace("", NO_UNIT))
    grade = DECLARED["resource_volume"].columns
    periods = tables["historical_extraction"].join(store["duration_period"].select("year", length="value"), on="year")
    taken = periods.group_by(grade).agg(taken=(pl.col("value") * pl.col("length")).sum())
    left = (pl.col("value") - pl.col("taken")).clip(lower_bound=0)
    tables["resource_volume"] = store["resource_volume"].join(taken, on=grade).with_columns(value=left).drop("taken")
    return tables
