"""The charts that follow one quantity, and so can set runs and the ranges of ensembles against each other."""

import math
from collections.abc import Callable, Sequence

import polars as pl

from musexr.analysis.tidy.tables import mean_price
from musexr.report.drawing import Axis, steps, trends
from musexr.report.series import Key, Views, spread
from musexr.report.study import Study

_MARKET = ("region", "commodity")
_LINE = ("source", "scenario")


def _trends(
    study: Study, table: pl.DataFrame, by: Sequence[str], measure: Callable[[Key], str], absent: float = 0.0
) -> Views:
    for key, series in spread(table, by, _LINE, "year", study.years).items():
        yield key, trends(study, series, measure(key), absent=absent)


def prices(study: Study) -> Views:
    table = mean_price(study.table("prices", ensembles=True), (*_MARKET, *_LINE, "year")).with_columns(value="price")
    return _trends(study, table, _MARKET, lambda key: f"Price ({study.price_units[key[1]]})", math.nan)


def slice_prices(study: Study) -> Views:
    by, axis = (*_MARKET, "year"), Axis.of_slices(study, 1)
    table = mean_price(study.table("slice_prices"), (*by, "source", "timeslice")).with_columns(value="price")
    for key, series in spread(table, by, ("source",), "timeslice", study.timeslices).items():
        yield key, steps(study, series, axis, f"Price ({study.price_units[key[1]]})")


def total_cost(study: Study) -> Views:
    table = study.table("costs", ensembles=True).with_columns(value="cost")
    return _trends(study, table, ("region",), lambda _: f"Cost ({study.currency} a year)")


def total_emissions(study: Study) -> Views:
    table = study.table("flows", ensembles=True).filter(pl.col("commodity").is_in(study.emissions))
    table = table.with_columns(value=pl.col("production") - pl.col("consumption"))
    return _trends(study, table, _MARKET, lambda key: f"Net emissions ({study.units[key[1]]} a year)")


def total_production(study: Study) -> Views:
    table = study.table("flows", ensembles=True).with_columns(value="production")
    return _trends(study, table, _MARKET, lambda key: f"Production ({study.units[key[1]]} a year)")


def process_capacity(study: Study) -> Views:
    table = study.table("stock", ensembles=True).with_columns(value="capacity")
    return _trends(study, table, ("region", "process"), lambda key: f"Capacity ({study.capacity_unit(key[1:])})")
