"""The cost at each node in each period, and the objective."""

import math

import polars as pl

from musexr.message import discounting
from musexr.message.algebra import Expression, join
from musexr.message.data import SIDES, TECHNOLOGY, ScenarioData
from musexr.message.defaults import labels_of
from musexr.message.equations.emissions import emission_tax
from musexr.message.formulation import ScenarioFormulation

COST_TYPES = ("investment", "fixed", "variable", "relaxation", "extraction", "emission_tax", "land", "relation")


def add(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """COST_NODAL is the sum of the yearly costs, and the objective is its sum weighted by df_period."""
    lp.reported |= {
        "investment cost": investment_cost(lp, s),
        "fixed cost": lp["CAP"] * s["fix_cost"],
        "variable cost": lp["ACT"] * s["var_cost"],
        "relaxation cost": sum((relaxation_cost(lp, s, side) for side in SIDES), Expression()),
        "extraction cost": lp["EXT"] * s["resource_cost"],
        "emission_tax cost": lp["EMISS"] * emission_tax(s) if s.has("tax_emission") else Expression(),
        "land cost": lp["LAND"] * s["land_cost"],
        "relation cost": lp["REL"] * s["relation_cost"],
    }
    total = sum((lp.reported[f"{kind} cost"] for kind in COST_TYPES), Expression())
    index = join(pl.DataFrame({"node": sorted(labels_of(s.tables, "node"))}), pl.DataFrame({"year": lp.years}))
    cost = lp.add_variable("COST_NODAL", index, lower=-math.inf)
    lp.add_constraint("COST_ACCOUNTING_NODAL", index, cost.equals(total))
    lp.minimise(cost * discounting.df_period(s))


def investment_cost(lp: ScenarioFormulation, s: ScenarioData) -> Expression:
    """inv_cost, marked up for construction time, and down for the part of the life that lies beyond the horizon."""
    if not s.has("inv_cost"):
        return Expression()
    return (
        lp["CAP_NEW"] * s["inv_cost"] * discounting.construction_time_factor(s) * discounting.end_of_horizon_factor(s)
    )


def relaxation_cost(lp: ScenarioFormulation, s: ScenarioData, side: str) -> Expression:
    """An absolute cost plus a share of inv_cost or of the levelized cost, for each unit by which a limit is relaxed.

    As in MESSAGEix, relaxing a limit on new capacity is charged once for each mode and slice of the technology.
    """
    cost = Expression()
    if (capacity := lp[f"CAP_NEW_{side.upper()}"] * s.map_tec_act).parts:
        cost += capacity * s[f"abs_cost_new_capacity_soft_{side}"]
        cost += capacity * s[f"level_cost_new_capacity_soft_{side}"] * s["inv_cost"]
    if (activity := lp[f"ACT_{side.upper()}"]).parts:
        levelized = discounting.levelized_cost(s, activity.domain([*TECHNOLOGY, "time"]))
        cost += activity * s[f"abs_cost_activity_soft_{side}"]
        cost += activity * s[f"level_cost_activity_soft_{side}"] * levelized
    return cost
