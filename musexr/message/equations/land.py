"""The land-use emulator: a mix of given land scenarios, which can change only so fast."""

import logging

import polars as pl

from musexr.message.algebra import Expression, computed, join, members, nonzero
from musexr.message.data import SIDES, ScenarioData
from musexr.message.discounting import compounded
from musexr.message.equations.growth import OUTWARDS, grown, growth_limit, limited
from musexr.message.formulation import ScenarioFormulation

logger = logging.getLogger(__name__)

_DEFINED_BY = ("land_cost", "land_input", "land_output", "fixed_land")


def add(lp: ScenarioFormulation, s: ScenarioData) -> None:
    if not s.has(*_DEFINED_BY):
        return
    scenarios = members(["node", "land_scenario", "year"], *(s[item] for item in _DEFINED_BY))
    land = lp.add_variable("LAND", scenarios)
    whole = members(["node", "year"], scenarios).with_columns(value=1.0)
    lp.add_constraint("LAND_CONSTRAINT", whole, land.equals(whole))
    for side in SIDES:
        dynamic_land_scen_constraint(lp, s, side, scenarios)
        dynamic_land_type_constraint(lp, s, side, scenarios)


def dynamic_land_scen_constraint(lp: ScenarioFormulation, s: ScenarioData, side: str, scenarios: pl.DataFrame) -> None:
    """A scenario's share, against its growth from the period before."""
    rows = limited(s, f"land_scen_{side}", scenarios)
    limit = growth_limit(s, "land_scen", side, rows, s.previous(lp["LAND"] + s["historical_land"]))
    lp.add_constraint(f"DYNAMIC_LAND_SCEN_CONSTRAINT_{side.upper()}", rows, lp["LAND"].within(side, limit))


def dynamic_land_type_constraint(lp: ScenarioFormulation, s: ScenarioData, side: str, scenarios: pl.DataFrame) -> None:
    """The area of a type of land, against the growth of that area plus dynamic_land in the period before."""
    seed, rate, dynamic = (s[f"{kind}_land_{side}"] for kind in ("initial", "growth", "dynamic"))
    rows = join(members(["node", "year", "land_type"], seed, rate, dynamic), scenarios, "semi")
    mix = lp["LAND"] + s["historical_land"]
    before = s.previous(mix * s["land_use"] + mix * dynamic)
    limit = before * grown(s, rows, rate) + Expression(seed) * _seeds(s, side, rows) * OUTWARDS[side]
    area = lp["LAND"] * s["land_use"]
    lp.add_constraint(f"DYNAMIC_LAND_TYPE_CONSTRAINT_{side.upper()}", rows, area.within(side, limit))


def _seeds(s: ScenarioData, side: str, rows: pl.DataFrame) -> pl.DataFrame:
    """What a yearly seed comes to. MESSAGEix compounds at growth_land_up on both sides, but divides by the side's."""
    own, upper, duration = pl.col("own"), pl.col("upper"), pl.col("duration")
    rates = {"own": s[f"growth_land_{side}"], "upper": s["growth_land_up"]}
    mixed = computed(join(rows, nonzero(s[f"initial_land_{side}"]), "semi"), own * (own - upper), 0.0, **rates)
    if not nonzero(mixed).is_empty():
        logger.warning("initial_land_lo is compounded at growth_land_up, not at growth_land_lo, as in MESSAGEix.")
    value = pl.when(own == 0).then(duration).otherwise(compounded(upper, duration) * upper / own)
    return computed(rows, value, 0.0, duration=s.duration_period, **rates)
