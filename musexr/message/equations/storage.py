"""Stores that carry a commodity from slice to slice, in a cycle within each period."""

import math

import polars as pl

from musexr.message.algebra import computed, join, members, nonzero, reciprocal
from musexr.message.data import ScenarioData
from musexr.message.equations.activity import AT_FAR_END, flows
from musexr.message.formulation import ScenarioFormulation

_STORE = ("node", "technology", "mode", "level", "commodity", "year", "time")
# A store is known by its reservoir. Its chargers and dischargers give way to it once their flows are found.
_AS_RESERVOIR = {"technology": "charger", "mode": "charger_mode", "storage_tec": "technology", "storage_mode": "mode"}


def add(lp: ScenarioFormulation, s: ScenarioData) -> None:
    if not s.has("map_tec_storage"):
        return
    order = nonzero(s["time_order"]).sort("value")
    before = pl.col("time").shift(1).fill_null(pl.col("time").last()).over("lvl_temporal")
    cycle = order.select("lvl_temporal", "time", time_before=before)
    mapping = join(join(s["map_tec_storage"], cycle), pl.DataFrame({"year": lp.years}))
    steps = members([*_STORE, "time_before"], mapping.rename(_AS_RESERVOIR))
    stores = members(_STORE, steps)
    lp.add_variable("STORAGE", stores)
    lp.add_variable("STORAGE_CHARGE", stores, lower=-math.inf)
    storage_change(lp, stores, mapping)
    storage_balance(lp, s, steps)
    storage_balance_init(lp, s, steps)
    storage_input(lp, s, stores)


def storage_change(lp: ScenarioFormulation, stores: pl.DataFrame, mapping: pl.DataFrame) -> None:
    """The charge is what the chargers put in less what the dischargers take out."""
    charge = ((flows(lp, "output") - flows(lp, "input")) * mapping).rename(**_AS_RESERVOIR)
    lp.add_constraint("STORAGE_CHANGE", stores, lp["STORAGE_CHARGE"].equals(charge))


def storage_balance(lp: ScenarioFormulation, s: ScenarioData, steps: pl.DataFrame) -> None:
    """The content is the charge plus what self-discharge leaves of the content in the slice before."""
    retained = computed(members(_STORE, steps), 1 - pl.col("lost"), lost=s["storage_self_discharge"])
    carried = (lp["STORAGE"] * retained).rename(time="time_before")
    lp.add_constraint("STORAGE_BALANCE", steps, lp["STORAGE"].equals(lp["STORAGE_CHARGE"] + carried))


def storage_balance_init(lp: ScenarioFormulation, s: ScenarioData, steps: pl.DataFrame) -> None:
    """The content before a slice ≥ storage_initial · capacity_factor · the reservoir's CAP / duration_time."""
    share = nonzero(s["storage_initial"])
    least = lp["CAP"] * share * s.capacity_factor * reciprocal(s.duration_time)
    rows = join(join(steps, share, "semi"), s.inv_tec, "semi")
    lp.add_constraint("STORAGE_BALANCE_INIT", rows, lp["STORAGE"].rename(time="time_before") >= least)


def storage_input(lp: ScenarioFormulation, s: ScenarioData, stores: pl.DataFrame) -> None:
    """The content is the activity of the reservoir, if that has an input, such as cooling, to keep the content."""
    of_input = {"commodity": "commodity_in", "level": "level_in"}
    inputs = join(nonzero(s["input"]), stores.select("technology"), "semi").drop("value").rename(of_input)
    new_inputs = inputs.rename(AT_FAR_END).filter(pl.col("vintage") == pl.col("year"))
    rows = members([*_STORE, *of_input.values()], join(stores, new_inputs))
    activity = (lp["ACT"] * inputs * s.duration_time_rel).rename(**AT_FAR_END)
    lp.add_constraint("STORAGE_INPUT", rows, lp["STORAGE"].equals(activity))
