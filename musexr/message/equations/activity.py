"""Activity, and the flows of commodities that it causes."""

import math

import polars as pl

from musexr.message.algebra import Expression, join
from musexr.message.data import ScenarioData
from musexr.message.formulation import ScenarioFormulation

#: From the labels of a flow's coefficient to those of the flow: ``node`` and ``time`` become its far end.
AT_FAR_END = {"node": "node_loc", "time": "time_act", "node_flow": "node", "time_flow": "time"}


def add(lp: ScenarioFormulation, s: ScenarioData) -> None:
    activity = lp.add_variable("ACT", join(s.map_tec_lifetime, s.map_tec_act), lower=lowest_activity(s))
    for side in ("input", "output"):
        lp.reported[side] = (activity * s[side] * s.duration_time_rel).rename(**AT_FAR_END)


def lowest_activity(s: ScenarioData) -> pl.DataFrame:
    """Activity can be negative only for a technology without capacity whose ``bound_activity_lo`` is negative."""
    negative = s["bound_activity_lo"].filter(pl.col("value") < 0)
    return join(negative, s.inv_tec, "anti").with_columns(value=-math.inf)


def flows(lp: ScenarioFormulation, side: str | None = None) -> Expression:
    """The flows of ``"input"``, of ``"output"`` or of both, all counted as positive, where they start or end."""
    return lp.reported[side] if side else lp.reported["input"] + lp.reported["output"]


def drawn_from(lp: ScenarioFormulation, s: ScenarioData, levels: str) -> Expression:
    """The inputs from a set of levels, whatever the relative duration of the slices."""
    return (lp["ACT"] * join(s["input"], s[levels], "semi")).rename(**AT_FAR_END)
