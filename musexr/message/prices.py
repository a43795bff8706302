"""Prices of commodities and emissions, from the duals of their balances."""

from collections.abc import Iterator

import polars as pl

from musexr.message.algebra import join, look_up, members, product, reciprocal
from musexr.message.discounting import df_period
from musexr.message.equations.balances import BALANCES
from musexr.message.equations.emissions import emission_scaling
from musexr.message.scenario import Scenario
from musexr.message.solution import Solution

_EMISSION_TYPE = ("node", "type_emission", "type_tec", "year")


def prices(s: Scenario, solution: Solution) -> Iterator[tuple[str, pl.DataFrame]]:
    """The undiscounted prices that exist, under their MESSAGEix names."""
    undiscounted = reciprocal(df_period(s))
    if balances := [duals for name in BALANCES for duals in solution.duals(name)]:
        yield "PRICE_COMMODITY", product(pl.concat(balances), undiscounted)
    for duals in solution.duals("EMISSION_EQUIVALENCE"):
        yield "PRICE_EMISSION", product(_by_emission_type(s, duals), undiscounted)


def _by_emission_type(s: Scenario, duals: pl.DataFrame) -> pl.DataFrame:
    """The highest dual per scaled unit among a type's emissions, where their duals do not add up to 0."""
    types = members(_EMISSION_TYPE, join(duals, s["cat_emission"]))
    rows = look_up(join(types, s["cat_emission"]), dual=duals, scaling=emission_scaling(s))
    totals = rows.group_by(_EMISSION_TYPE).agg(pl.col("dual").sum(), value=(pl.col("dual") / pl.col("scaling")).max())
    return totals.filter(pl.col("dual") != 0).drop("dual")
