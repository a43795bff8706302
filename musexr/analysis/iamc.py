"""Results as an IAMC table: a row for each model, scenario, region and variable, and a column for each year."""

import os
from collections.abc import Iterator

import pandas as pd
import polars as pl

from musexr.analysis.asking import RequestError
from musexr.analysis.iamc_mapping import mapped, read_mapping
from musexr.analysis.tidy import EnsembleTables, Results, ResultTables, tables_of
from musexr.analysis.tidy.tables import CAPACITY_UNITS, summed

_INDEX = ("scenario", "region", "variable", "unit")


def to_iamc(
    results: Results, mapping: str | os.PathLike[str] | None = None, *, scenario: str | None = None
) -> pd.DataFrame:
    """Return the table with the columns Model, Scenario, Region, Variable and Unit, then the years.

    ``mapping`` is a CSV file with the columns ``variable``, ``name``, and optionally ``unit`` and ``factor``. With
    one, the table holds only the variables that it names. An ensemble's scenarios keep their own names.
    """
    rules = None if mapping is None else read_mapping(mapping)
    tables = tables_of(results)
    if scenario is not None and isinstance(tables, EnsembleTables):
        raise RequestError("The scenarios of an ensemble keep their own names, so no other can be given.")
    table = pl.concat(_variables(tables))
    if rules is not None:
        table = mapped(table, rules)
    if scenario is not None:
        table = table.with_columns(scenario=pl.lit(scenario))
    by_year = (pl.col("value").filter(pl.col("year") == year).sum().alias(str(year)) for year in tables.years)
    # An amount that is absent in a year is 0, but a price that is absent is unknown.
    known = (pl.col("year").eq(year).any() | ~pl.col("is_price").any() for year in tables.years)
    wide = table.group_by(_INDEX).agg(pl.when(when).then(total) for when, total in zip(known, by_year, strict=True))
    wide = wide.sort(_INDEX)
    columns: dict[object, object] = {"Model": ["musexr"] * len(wide)}
    columns |= {label.capitalize(): wide[label].to_list() for label in _INDEX}
    return pd.DataFrame(columns | {year: wide[str(year)].to_numpy() for year in tables.years})


def _variables(tables: ResultTables) -> Iterator[pl.DataFrame]:
    def looked_up(label: str, units: dict[str, str], otherwise: str = "") -> pl.Expr:
        return pl.col(label).replace_strict(units, default=otherwise, return_dtype=pl.String)

    amount = looked_up("commodity", tables.units) + "/yr"
    capacity = looked_up("process", {key: unit for key, unit in tables.capacity_units.items() if unit}, CAPACITY_UNITS)
    for name, number in (("Capacity", "capacity"), ("Capacity Additions", "built"), ("Retirements", "retired")):
        yield _rows(tables["stock"], number, capacity, name, "process")

    is_emission = pl.col("commodity").is_in(tables.emissions)
    emitted = tables["flows"].filter(is_emission).with_columns(net=pl.col("production") - pl.col("consumption"))
    goods = tables["flows"].filter(~is_emission)
    for name, table, number in (
        ("Production", goods, "production"),
        ("Consumption", goods, "consumption"),
        ("Emissions", emitted, "net"),
    ):
        yield _rows(table, number, amount, name, "commodity")
        yield _rows(table.filter(pl.col("process") != ""), number, amount, name, "commodity", "process")
    yield _rows(tables["demand"], "demand", amount, "Demand", "commodity")
    yield _rows(tables["demand"], "unmet_demand", amount, "Unmet Demand", "commodity")
    yield _rows(tables["purchases"], "purchase", amount, "Purchases", "commodity", "pool")
    yield _rows(tables["trade"], "trade", amount, "Imports", "commodity")
    yield _rows(tables["trade"].with_columns(region="from_region"), "trade", amount, "Exports", "commodity")

    price = looked_up("commodity", {commodity: tables.price_unit(commodity) for commodity in tables.units})
    yield _rows(tables["prices"], "price", price, "Price", "commodity")
    yield _rows(tables["costs"], "cost", pl.lit(f"{tables.currency}/yr"), "Cost")
    yield _rows(tables["costs"], "cost", pl.lit(f"{tables.currency}/yr"), "Cost", "cost_type")


def _rows(table: pl.DataFrame, number: str, unit: pl.Expr, heading: str, *levels: str) -> pl.DataFrame:
    """Add up a column under the name ``heading|level|level``. A bar in a label would start a level, so it goes."""
    is_price = number == "price"
    parts = (pl.col(level).str.replace_all("|", "/", literal=True) for level in levels)
    table = table if is_price else table.filter(pl.col(number) != 0)
    table = table.with_columns(variable=pl.concat_str(pl.lit(heading), *parts, separator="|"), unit=unit, value=number)
    return summed(table, (*_INDEX, "year"), "value").with_columns(is_price=is_price)
