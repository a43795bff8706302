"""Rating bins, firm capacity and flexibility."""

import math

import polars as pl

from musexr.message.algebra import Expression, join, members, nonzero, summed
from musexr.message.data import MARKET, VINTAGE, ScenarioData
from musexr.message.equations.activity import flows
from musexr.message.formulation import ScenarioFormulation

_rating = pl.col("rating")


def add(lp: ScenarioFormulation, s: ScenarioData) -> None:
    if not s.has("peak_load_factor", "flexibility_factor", "rating_bin", "reliability_factor"):
        return
    flexible_markets = nonzero(summed(s["flexibility_factor"], MARKET)).drop("value")
    commodity_use_level(lp, s, flexible_markets)
    activity_by_rating(lp, s)
    firm_capacity_provision(lp, s)
    system_reliability_constraint(lp, s)
    system_flexibility_constraint(lp, s, flexible_markets)


def commodity_use_level(lp: ScenarioFormulation, s: ScenarioData, flexible_markets: pl.DataFrame) -> None:
    """COMMODITY_USE is the input into a slice. It has no slice of its own, so two such slices have equal use."""
    markets = members(MARKET, nonzero(s["peak_load_factor"]), flexible_markets)
    index = members(MARKET[:-1], markets, nonzero(s["rating_bin"]))
    use = lp.add_variable("COMMODITY_USE", index, lower=-math.inf)
    lp.add_constraint("COMMODITY_USE_LEVEL", markets, use.equals(flows(lp, "input")))


def activity_by_rating(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """Each vintage's flows are split among the bins, and a bin holds at most its share of the commodity's use."""
    bins = nonzero(s["rating_bin"])
    index = join(join(bins.drop("value"), s.map_tec_time, "semi"), s.map_tec_lifetime)
    rated = lp.add_variable("ACT_RATING", index)
    lp.add_constraint("ACTIVITY_RATING_BIN", bins, rated <= lp["COMMODITY_USE"] * bins)
    vintages = members([*VINTAGE, "commodity", "level", "time"], index)
    lp.add_constraint("ACTIVITY_SHARE_TOTAL", vintages, rated.equals(flows(lp)))


def firm_capacity_provision(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """CAP_FIRM = output · duration_time · capacity_factor · CAP, added over vintages, modes and slices of activity.

    It has no slice of its own, so it must be equal in all slices with a firm reliability factor.
    """
    rows = join(nonzero(s["reliability_factor"]).filter(_rating == "firm"), s.inv_tec, "semi").drop("rating")
    firm = lp.add_variable("CAP_FIRM", members(["node", "technology", "commodity", "level", "year"], rows))
    output = join(join(s["output"], s.map_tec_lifetime, "semi"), rows.select("technology"), "semi")
    output = output.drop("node", "time").rename({"node_flow": "node", "time_flow": "time"})
    provided = lp["CAP"] * output * s.duration_time * s.capacity_factor
    lp.add_constraint("FIRM_CAPACITY_PROVISION", rows, firm.equals(provided))


def system_reliability_constraint(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """Firm capacity and rated flows, each times its reliability_factor, cover peak_load_factor · COMMODITY_USE.

    Rated flows count once for each mode of their technology.
    """
    factor, peak = s["reliability_factor"], nonzero(s["peak_load_factor"])
    firm = lp["CAP_FIRM"] * factor.filter(_rating == "firm")
    rated = lp["ACT_RATING"] * factor.filter(_rating != "firm") * s.map_tec_act
    lp.add_constraint("SYSTEM_RELIABILITY_CONSTRAINT", peak, firm + rated >= lp["COMMODITY_USE"] * peak)


def system_flexibility_constraint(lp: ScenarioFormulation, s: ScenarioData, markets: pl.DataFrame) -> None:
    """The flexibility that technologies offer, less that which they need, is not negative."""
    factor = s["flexibility_factor"]
    unrated = flows(lp) * factor.filter(_rating == "unrated")
    rated = lp["ACT_RATING"] * factor.filter(_rating != "unrated") * s.map_tec_act
    lp.add_constraint("SYSTEM_FLEXIBILITY_CONSTRAINT", markets, unrated + rated >= Expression())
