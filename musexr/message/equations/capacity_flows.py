"""Commodities that flow when capacity is built, kept or retired: the option ``cap_comm``."""

import polars as pl

from musexr.message.algebra import Expression, join, look_up, members, product, reciprocal
from musexr.message.data import TECHNOLOGY, VINTAGE, ScenarioData
from musexr.message.formulation import ScenarioFormulation

_AT_FAR_END = {"node": "node_loc", "node_flow": "node"}


def capacity_flows(lp: ScenarioFormulation, s: ScenarioData) -> Expression:
    """Outputs less inputs, at the node that receives or gives them."""
    return _flows(lp, s, "output") - _flows(lp, s, "input")


def _flows(lp: ScenarioFormulation, s: ScenarioData, side: str) -> Expression:
    capacity, on_retiring = lp["CAP"], s.by_vintage(f"{side}_cap_ret")
    per_year = reciprocal(s.duration_period)
    retired = (s.previous(capacity) - capacity * s.lagged(s.plants)) * per_year
    return (
        capacity * s[f"{side}_cap"]
        + lp["CAP_NEW"] * s[f"{side}_cap_new"]
        + retired.where(pl.col("year") > s.years[0]) * on_retiring
        + _retired_at_the_start(s, on_retiring)
    ).rename(**_AT_FAR_END)


def _retired_at_the_start(s: ScenarioData, on_retiring: pl.DataFrame) -> pl.DataFrame:
    """The flows from historical capacity that retires in the first model period.

    As in MESSAGEix, the capacity and its lifetime are read at the node of the flow, not at that of the plant.
    """
    alive = join(s.living_vintages(members(TECHNOLOGY, s.map_tec, s["technical_lifetime"])), s.inv_tec, "semi")
    before = s.lagged(s.remaining_capacity(alive)).filter(year=s.years[0])
    shares = look_up(before, None, now=s.remaining_capacity(alive))
    shares = shares.select(*VINTAGE, value=(1 - pl.col("now")).fill_null(pl.col("value")))
    retiring = product(shares, s.by_vintage("historical_new_capacity")).rename({"node": "node_flow"})
    return product(join(on_retiring, before.drop("value"), "semi"), retiring)
