"""Capacity by vintage: building it, keeping it, and the limits that it sets on activity."""

import polars as pl

from musexr.message.algebra import Expression, join, nonzero
from musexr.message.data import ScenarioData
from musexr.message.formulation import ScenarioFormulation

_vintage, _year = pl.col("vintage"), pl.col("year")


def add(lp: ScenarioFormulation, s: ScenarioData) -> None:
    if s.inv_tec.is_empty():
        return
    lp.add_variable("CAP_NEW", join(s.map_tec, s.inv_tec, "semi"))
    lp.add_variable("CAP", s.plants)
    capacity_constraint(lp, s)
    capacity_maintenance(lp, s)
    operation_constraint(lp, s)
    min_utilization_constraint(lp, s)


def capacity_constraint(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """In each slice, a vintage's activity in all modes ≤ duration_time · capacity_factor · CAP."""
    available = lp["CAP"] * s.capacity_factor * s.duration_time
    lp.add_constraint("CAPACITY_CONSTRAINT", join(s.plants, s.map_tec_time), lp["ACT"] <= available)


def capacity_maintenance(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """A vintage is kept in full in the period of its building. Later it may be retired early, but not brought back."""
    capacity, remaining = lp["CAP"], s.remaining_capacity(s.plants)
    older = s.plants.filter(_vintage < _year)

    inherited = (Expression(s["historical_new_capacity"]) * s.duration_period).rename(year="vintage")
    lp.add_constraint("CAPACITY_MAINTENANCE_HIST", older.filter(year=s.years[0]), capacity <= inherited * remaining)

    built = (lp["CAP_NEW"] * s.duration_period).rename(year="vintage")
    lp.add_constraint(
        "CAPACITY_MAINTENANCE_NEW", s.plants.filter(_vintage == _year), capacity.equals(built * remaining)
    )

    kept = s.previous(capacity) * remaining
    lp.add_constraint("CAPACITY_MAINTENANCE", older.filter(_year > s.years[0]), capacity <= kept)


def operation_constraint(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """Activity over the year ≤ operation_factor · average capacity factor · CAP, where the factor is below 1."""
    factor = s.operation_factor.filter(pl.col("value") < 1)
    available = lp["CAP"] * factor * s.capacity_factor.filter(time="year")
    lp.add_constraint("OPERATION_CONSTRAINT", factor, lp["ACT"] <= available)


def min_utilization_constraint(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """Activity over the year ≥ min_utilization_factor · CAP."""
    factor = join(nonzero(s["min_utilization_factor"]), s.plants, "semi")
    lp.add_constraint("MIN_UTILIZATION_CONSTRAINT", factor, lp["ACT"] >= lp["CAP"] * factor)
