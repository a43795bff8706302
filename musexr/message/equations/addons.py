"""Add-ons: technologies that run only together with a parent, in the same mode and slice."""

import polars as pl

from musexr.message.algebra import computed, nonzero
from musexr.message.data import ScenarioData
from musexr.message.formulation import ScenarioFormulation

_INDEX = ("node", "type_addon", "year", "mode", "time")


def add(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """The add-ons' activity lies between addon_lo and addon_up times addon_conversion · the parents' activity."""
    if not s.has("cat_addon", "map_tec_addon"):
        return
    addons = lp["ACT"] * s["cat_addon"]
    parents = lp["ACT"] * s["map_tec_addon"] * s["addon_conversion"]
    most = computed(parents.domain([*_INDEX, "technology"]), pl.col("up"), default=1.0, up=nonzero(s["addon_up"]))
    least = parents * nonzero(s["addon_lo"])
    rows = (addons + parents).domain(_INDEX)
    lp.add_constraint("ADDON_ACTIVITY_UP", rows, addons <= parents * most)
    lp.add_constraint("ADDON_ACTIVITY_LO", rows, addons >= least)
