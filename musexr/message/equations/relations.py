"""Relations: the modeller's own linear combinations of capacity and activity."""

import math

import polars as pl

from musexr.message.algebra import Expression, join
from musexr.message.data import ScenarioData
from musexr.message.equations.activity import lowest_activity
from musexr.message.formulation import ScenarioFormulation

_RELATION = ("relation", "node", "year")
_LIMITS = {"up": "relation_upper", "lo": "relation_lower"}


def add(lp: ScenarioFormulation, s: ScenarioData) -> None:
    if not s.has("relation_activity", "relation_new_capacity", "relation_total_capacity", *_LIMITS.values()):
        return
    relation_equivalence(lp, s)
    for side, item in _LIMITS.items():
        lp.add_constraint(f"RELATION_CONSTRAINT_{side.upper()}", s[item], lp["REL"].within(side, s[item]))


def relation_equivalence(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """REL adds up capacity at the relation's own node and period, and activity at any, with its historical part."""
    coefficient = s["relation_activity"].filter(pl.col("year_rel").is_in(lp.years))
    history = join(s["historical_activity"], s.map_tec_act, "semi")
    activity = (lp["ACT"] + _activity_outside_horizon(lp, s, coefficient) + history) * coefficient
    total = (
        lp["CAP_NEW"] * s["relation_new_capacity"]
        + lp["CAP"] * s["relation_total_capacity"]
        + activity.rename(node="node_loc", year="year_act", node_rel="node", year_rel="year")
    )
    index = total.domain(_RELATION, *(s[item] for item in _LIMITS.values()))
    relation = lp.add_variable("REL", index, lower=-math.inf)
    lp.add_constraint("RELATION_EQUIVALENCE", index, relation.equals(total))


def _activity_outside_horizon(lp: ScenarioFormulation, s: ScenarioData, coefficient: pl.DataFrame) -> Expression:
    """Activity in a period that is not modelled is still a variable, with its sign as its only limit and no cost."""
    outside = coefficient.filter(~pl.col("year").is_in(lp.years))
    index = join(join(s.map_tec_act, outside, "semi"), s.map_tec_lifetime)
    unmodelled = {"year": "year_outside"}
    activity = lp.add_variable("ACT_OUTSIDE", index.rename(unmodelled), lower=lowest_activity(s).rename(unmodelled))
    return activity.rename(year_outside="year")
