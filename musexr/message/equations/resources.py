"""Extraction of exhaustible resources, by grade."""

import polars as pl

from musexr.message.algebra import Expression, join, nonzero
from musexr.message.data import ScenarioData
from musexr.message.equations.activity import drawn_from
from musexr.message.formulation import ScenarioFormulation


def add(lp: ScenarioFormulation, s: ScenarioData) -> None:
    if not s.has("level_resource"):
        return
    lp.add_variable("EXT", s.map_resource)
    extraction_equivalence(lp, s)
    extraction_bound_up(lp, s)
    resource_constraint(lp, s)
    resource_horizon(lp, s)


def extraction_equivalence(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """Extraction of all grades covers what technologies draw from the node's resource levels."""
    drawn = drawn_from(lp, s, "level_resource")
    lp.add_constraint("EXTRACTION_EQUIVALENCE", drawn.domain(["node", "commodity", "year"]), lp["EXT"] >= drawn)


def extraction_bound_up(lp: ScenarioFormulation, s: ScenarioData) -> None:
    bound = join(s["bound_extraction_up"], s.map_resource, "semi")
    lp.add_constraint("EXTRACTION_BOUND_UP", bound, lp["EXT"] <= bound)


def resource_constraint(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """A year's extraction ≤ resource_remaining · (resource_volume - what earlier model periods took)."""
    share = join(nonzero(s["resource_remaining"]), s.map_resource, "semi")
    taken = (lp["EXT"] * s.duration_period).rename(year="earlier") * share
    left = Expression(s["resource_volume"]) * share - taken.where(pl.col("earlier") < pl.col("year"))
    lp.add_constraint("RESOURCE_CONSTRAINT", share, lp["EXT"] <= left)


def resource_horizon(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """Extraction over the horizon ≤ resource_volume."""
    volume = s["resource_volume"]
    lp.add_constraint("RESOURCE_HORIZON", volume, lp["EXT"] * s.duration_period <= volume)
