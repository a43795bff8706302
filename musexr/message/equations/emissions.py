"""Emissions by node and type of technology, with their bounds and taxes."""

import math

import polars as pl

from musexr.message.algebra import Expression, join, members, nonzero, product, summed
from musexr.message.data import ScenarioData
from musexr.message.defaults import with_defaults
from musexr.message.formulation import ScenarioFormulation

EMISSION = ("node", "emission", "type_tec", "year")


def add(lp: ScenarioFormulation, s: ScenarioData) -> None:
    if s.has("emission_factor", "land_emission", "bound_emission", "tax_emission"):
        emission_equivalence(lp, s)
        emission_constraint(lp, s)


def emission_scaling(s: ScenarioData) -> pl.DataFrame:
    """The weight of an emission in a type of emission: 1 for a member of the type, unless another is given."""
    return with_defaults(nonzero(s["emission_scaling"]), s["cat_emission"].with_columns(value=1.0))


def emission_tax(s: ScenarioData) -> pl.DataFrame:
    """The tax on a unit of each emission in each period. Taxes on overlapping types add up."""
    return summed(product(join(s["tax_emission"], s.cat_year), emission_scaling(s)), EMISSION)


def emission_equivalence(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """EMISS is what a type of technology emits at a node and all nodes under it. The dual gives the price."""
    lp.reported["emission"] = lp["ACT"] * s["emission_factor"]
    land_types = with_defaults(s["type_tec_land"], pl.DataFrame({"type_tec": ["all"]}))
    from_technologies = lp.reported["emission"] * join(s.cat_tec, s.share_types, "anti")
    from_land = lp["LAND"] * s["land_emission"] * join(land_types, s.share_types, "anti")
    emitted = ((from_technologies + from_land) * s.map_node).rename(node="node_loc", node_parent="node")
    bounded = join(join(s["bound_emission"], s.cat_year), s["cat_emission"])
    index = emitted.domain(EMISSION, bounded, nonzero(emission_tax(s)))
    emissions = lp.add_variable("EMISS", index, lower=-math.inf)
    lp.add_constraint("EMISSION_EQUIVALENCE", index, emissions.equals(emitted))


def emission_constraint(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """Average yearly emissions over the periods of a type, historical ones included, ≤ bound_emission.

    With limited foresight the average keeps its whole divisor, and a bound waits until one of its periods is in view.
    """
    periods = join(s.cat_year, s.duration_period)
    weight = periods.with_columns(pl.col("value") / pl.col("value").sum().over("type_year"))
    period = pl.col("type_year").cast(pl.Int64, strict=False).alias("year")
    history = s["historical_emission"].select("node", "type_tec", period, "value", emission="type_emission")
    scaling = join(emission_scaling(s), s["cat_emission"], "semi")
    average = (lp["EMISS"] + Expression(history)) * scaling * weight
    in_view = members(["type_year"], periods.filter(pl.col("year") <= lp.years[-1]))
    bound = join(s["bound_emission"], in_view, "semi")
    lp.add_constraint("EMISSION_CONSTRAINT", bound, average <= bound)
