"""Prices of commodities and emissions, from the duals of their balances."""

from collections.abc import Iterator

import polars as pl

from musexr.message.algebra import join, look_up, members, product, reciprocal, summed
from musexr.message.data import MARKET, ScenarioData
from musexr.message.discounting import df_period
from musexr.message.equations.emissions import emission_scaling
from musexr.message.schema import Tables

_EMISSION_TYPE = ("node", "type_emission", "type_tec", "year")


def prices(s: ScenarioData, equations: Tables) -> Iterator[tuple[str, pl.DataFrame]]:
    """The undiscounted prices that exist, under their MESSAGEix names, from the ``mrg`` of the equations."""
    undiscounted = reciprocal(df_period(s))
    duals = {name: table.drop("value").rename({"mrg": "value"}) for name, table in equations.items()}
    if balances := [duals[name] for name in ("COMMODITY_BALANCE_GT", "COMMODITY_BALANCE_LT") if name in duals]:
        yield "PRICE_COMMODITY", product(summed(pl.concat(balances), MARKET), undiscounted)
    if "EMISSION_EQUIVALENCE" in duals:
        yield "PRICE_EMISSION", product(_by_emission_type(s, duals["EMISSION_EQUIVALENCE"]), undiscounted)


def _by_emission_type(s: ScenarioData, duals: pl.DataFrame) -> pl.DataFrame:
    """The highest dual per scaled unit among a type's emissions, where their duals do not add up to 0."""
    types = members(_EMISSION_TYPE, join(duals, s["cat_emission"]))
    rows = look_up(join(types, s["cat_emission"]), dual=duals, scaling=emission_scaling(s))
    totals = rows.group_by(_EMISSION_TYPE).agg(pl.col("dual").sum(), value=(pl.col("dual") / pl.col("scaling")).max())
    return totals.filter(pl.col("dual") != 0).drop("dual")
