"""Renewable potentials, by grade."""

import polars as pl

from musexr.message.algebra import join, members, nonzero, reciprocal, summed
from musexr.message.data import ScenarioData
from musexr.message.equations.activity import drawn_from
from musexr.message.formulation import ScenarioFormulation

_USER = ("node", "technology", "commodity", "year")
_GRADE = ("node", "commodity", "grade", "year")


def add(lp: ScenarioFormulation, s: ScenarioData) -> None:
    if not s.has("level_renewable"):
        return
    # A technology draws on a potential in the periods in which a vintage of it that does so can be built.
    inputs = join(nonzero(s.at_flow("input")), s["level_renewable"], "semi")
    users = members(_USER, inputs.with_columns(year="vintage"))
    potential = nonzero(summed(join(s["renewable_potential"], s["level_renewable"], "semi"), _GRADE))
    renewables_equivalence(lp, s, users, potential.drop("value"))
    lp.add_constraint("RENEWABLES_POTENTIAL_CONSTRAINT", potential, lp["REN"] <= potential)
    renewables_capacity_requirement(lp, s, users)


def renewables_equivalence(lp: ScenarioFormulation, s: ScenarioData, users: pl.DataFrame, grades: pl.DataFrame) -> None:
    """In each slice, the use of all grades is what the technology draws from renewable levels."""
    drawn = drawn_from(lp, s, "level_renewable") * users
    slices = drawn.domain([*_USER, "time"])
    use = lp.add_variable("REN", join(slices, grades))
    lp.add_constraint("RENEWABLES_EQUIVALENCE", slices, use.equals(drawn))


def renewables_capacity_requirement(lp: ScenarioFormulation, s: ScenarioData, users: pl.DataFrame) -> None:
    """CAP · operation_factor · capacity_factor ≥ the use of each grade / its renewable_capacity_factor.

    The left side adds the capacity factors of all slices, ``year`` among them, without their durations.
    """
    factor = join(s["renewable_capacity_factor"].filter(pl.col("value") > 0), s["level_renewable"], "semi")
    rows = join(join(users, factor, "semi"), s.plants, "semi")
    needed = lp["REN"] * reciprocal(factor)
    available = lp["CAP"] * rows * s.operation_factor * s.capacity_factor
    lp.add_constraint("RENEWABLES_CAPACITY_REQUIREMENT", rows, available >= needed)
