"""Results as an IAMC table: a row for each model, scenario, region and variable, and a column for each year."""

import os
from collections.abc import Iterator

import pandas as pd
import polars as pl

from musexr.analysis.asking import RequestError
from musexr.analysis.iamc_mapping import mapped, read_mapping
from musexr.analysis.tidy import EnsembleTables, Results, ResultTables, tables_of
from musexr.analysis.tidy.policies import ALL_REGIONS
from musexr.analysis.tidy.tables import CAPACITY_UNITS, STRANDED_KINDS, TRANSFERS, mean_price, summed

_INDEX = ("scenario", "region", "variable", "unit")
_WORLD = "World"


def to_iamc(
    results: Results,
    mapping: str | os.PathLike[str] | None = None,
    *,
    scenario: str | None = None,
    additions_per_year: bool = False,
) -> pd.DataFrame:
    """Return the table with the columns Model, Scenario, Region, Variable and Unit, then the years.

    ``mapping`` is a CSV file with the columns ``variable``, ``name``, and optionally ``unit`` and ``factor``. With
    one, the table holds only the variables that it names. An ensemble's scenarios keep their own names. Several
    regions get a total, ``World``. With ``additions_per_year``, capacity additions and retirements are yearly rates,
    as in the IAMC template, and not the amounts since the milestone before.

    >>> table = musexr.to_iamc(musexr.dispatch(musexr.read_model("examples/town")), scenario="today")
    >>> list(table.columns)
    ['Model', 'Scenario', 'Region', 'Variable', 'Unit', 2020]
    """
    rules = None if mapping is None else read_mapping(mapping)
    tables = tables_of(results)
    if scenario is not None and isinstance(tables, EnsembleTables):
        raise RequestError("The scenarios of an ensemble keep their own names, so no other can be given.")
    table = pl.concat(_variables(tables, additions_per_year=additions_per_year))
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


def _variables(tables: ResultTables, *, additions_per_year: bool) -> Iterator[pl.DataFrame]:
    def looked_up(label: str, units: dict[str, str], otherwise: str = "") -> pl.Expr:
        return pl.col(label).replace_strict(units, default=otherwise, return_dtype=pl.String)

    def table(name: str) -> pl.DataFrame:
        return _with_world(tables, tables[name])

    capacity = looked_up("process", {key: unit for key, unit in tables.capacity_units.items() if unit}, CAPACITY_UNITS)
    changes, change_unit = table("stock"), capacity
    yield _amounts(changes, "capacity", capacity, "Capacity", "process")
    if additions_per_year:
        length = pl.col("year").replace_strict(tables.period_lengths(), return_dtype=pl.Float64)
        changes, change_unit = changes.with_columns(pl.col("built", "retired") / length), capacity + "/yr"
    yield _amounts(changes, "built", change_unit, "Capacity Additions", "process")
    yield _amounts(changes, "retired", change_unit, "Retirements", "process")

    amount, flows = looked_up("commodity", tables.units) + "/yr", table("flows")
    is_emission = pl.col("commodity").is_in(tables.emissions)
    emitted = flows.filter(is_emission).with_columns(net=pl.col("production") - pl.col("consumption"))
    for name, rows, number in (
        ("Production", flows.filter(~is_emission), "production"),
        ("Consumption", flows.filter(~is_emission), "consumption"),
        ("Emissions", emitted, "net"),
        ("Storage Discharge", flows, "discharge"),
        ("Storage Charge", flows, "charge"),
        ("Curtailment", flows, "curtailment"),
    ):
        yield _amounts(rows, number, amount, name, "commodity")
        yield _amounts(rows.filter(pl.col("process") != ""), number, amount, name, "commodity", "process")
    yield _amounts(table("demand"), "demand", amount, "Demand", "commodity")
    yield _amounts(table("demand"), "unmet_demand", amount, "Unmet Demand", "commodity")
    yield _amounts(table("purchases"), "purchase", amount, "Purchases", "commodity", "pool")
    yield _amounts(table("trade"), "trade", amount, "Imports", "commodity")
    exports = _with_world(tables, tables["trade"].with_columns(region="from_region"))
    yield _amounts(exports, "trade", amount, "Exports", "commodity")

    price = looked_up("commodity", {commodity: tables.price_unit(commodity) for commodity in tables.units})
    for name, source in (
        ("Price", "prices"),
        ("Reserve Price", "reserve_prices"),
        ("Emission Price", "emission_prices"),
    ):
        means = mean_price(table(source), ("scenario", "year", "region", "commodity"))
        yield _named(means, "price", price, name, "commodity").with_columns(is_price=True)
    region = pl.col("where").replace(ALL_REGIONS, _world(tables))
    targets = tables["targets"].with_columns(region=region, percent=100 * pl.col("reached"))
    shares = _named(targets, "percent", pl.lit("%"), "Share", "commodity", "processes")
    yield shares.unique((*_INDEX, "year")).with_columns(is_price=True)

    money, is_stranded = pl.lit(f"{tables.currency}/yr"), pl.col("cost_type").is_in(STRANDED_KINDS)
    costs = table("costs")
    yield _amounts(costs.filter(~is_stranded), "cost", money, "Cost")
    yield _amounts(costs.filter(~is_stranded), "cost", money, "Cost", "cost_type")
    yield _amounts(costs.filter(is_stranded), "cost", money, "Stranded Cost")
    yield _amounts(costs.filter(~pl.col("cost_type").is_in(TRANSFERS)), "cost", money, "System Cost")


def _world(tables: ResultTables) -> str:
    """Name the total. MESSAGEix's own node World is the root of all others, so the total takes its place."""
    return f"{_WORLD} (total)" if _WORLD in tables.regions and not tables.periods_end_at_year else _WORLD


def _with_world(tables: ResultTables, table: pl.DataFrame) -> pl.DataFrame:
    """Repeat each row for the total over the regions, if there are several."""
    if len(tables.regions) == 1:
        return table
    world = _world(tables)
    return pl.concat([table.filter(pl.col("region") != world), table.with_columns(region=pl.lit(world))])


def _named(table: pl.DataFrame, number: str, unit: pl.Expr, heading: str, *levels: str) -> pl.DataFrame:
    """List a column under the name ``heading|level|level``. A bar in a label would start a level, so it goes."""
    parts = (pl.col(level).str.replace_all("|", "/", literal=True) for level in levels)
    table = table.with_columns(variable=pl.concat_str(pl.lit(heading), *parts, separator="|"), unit=unit, value=number)
    return table.select(*_INDEX, "year", "value")


def _amounts(table: pl.DataFrame, number: str, unit: pl.Expr, heading: str, *levels: str) -> pl.DataFrame:
    rows = _named(table.filter(pl.col(number) != 0), number, unit, heading, *levels)
    return summed(rows, (*_INDEX, "year"), "value").with_columns(is_price=False)
