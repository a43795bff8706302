"""Checks on a scenario as a whole: what MESSAGEix rejects before it solves."""

from collections.abc import Callable, Iterator
from typing import Any

import polars as pl

from musexr.errors import Problem
from musexr.message.algebra import join, look_up, members, nonzero, summed
from musexr.message.checks import problems_at
from musexr.message.data import TECHNOLOGY, ScenarioData
from musexr.message.schema import DECLARED, ITEMS, short_names, table_of

_value = pl.col("value")


def check_scenario(s: ScenarioData, damaged: set[str]) -> list[Problem]:
    """The problems that hold under every release.

    A check is skipped if it would miss rows that were left out of ``damaged`` items for faults already reported.
    """
    problems = [] if "year" in damaged else list(_horizon(s))
    checks = [
        (_resources, {"resource_volume"}),
        (_slice_durations, {"duration_time", "map_temporal_hierarchy"}),
        (_storage_order, {"time_order"}),
    ]
    if not problems and not damaged & {"year", "cat_year"}:
        checks += [(_lifetimes, {"technical_lifetime"}), (_rating_bins, {"rating_bin"})]
    return problems + [problem for check, needed in checks if not needed & damaged for problem in check(s)]


def check_release(s: ScenarioData) -> Iterator[Problem]:
    """The problems that depend on the release."""
    for item in ("bound_emission", "tax_emission"):
        cause = (
            'MESSAGEix 3.11 defines no emissions for the type_tec "{type_tec}", since a commodity share mapping uses '
            "it. Give its technologies a second type, or name the release 3.10 or an earlier one."
        )
        rows = s[item] if item == "bound_emission" else nonzero(s[item])
        yield from _at(s, item, join(rows, s.share_types, "semi"), cause.format_map)
    if s.has("map_tec_storage") and not s.rules.storage:
        yield Problem("map_tec_storage", "storage as it was before MESSAGEix 3.7 is not supported.")


def rows_with(s: ScenarioData, item: str, faults: pl.DataFrame) -> pl.DataFrame:
    """For each fault, the first row of ``item`` that has its labels, with the fault's other columns."""
    names = short_names(ITEMS[item])
    table = table_of(s.tables, item).drop("value", strict=False)
    table = table.with_columns(pl.col(column).alias(name) for column, name in names.items())
    shared = [column for column in faults.columns if column in names.values()]
    return table.join(faults, on=shared, maintain_order="left").unique(shared, keep="first", maintain_order=True)


def _at(s: ScenarioData, item: str, faults: pl.DataFrame, cause: Callable[[dict[str, Any]], str]) -> Iterator[Problem]:
    return iter(()) if faults.is_empty() else problems_at(DECLARED[item], rows_with(s, item, faults), cause)


def _horizon(s: ScenarioData) -> Iterator[Problem]:
    if not s.all_years:
        yield Problem("year", "the set is empty, so there is no period to plan.")
        return
    for kind in ("firstmodelyear", "lastmodelyear"):
        extra = s["cat_year"].filter(type_year=kind).slice(1)
        yield from _at(s, "cat_year", extra, "{year} is a second {type_year}. There can be only one.".format_map)
    if not s.years:
        last = s["cat_year"].filter(type_year="lastmodelyear")
        yield from _at(s, "cat_year", last, "the lastmodelyear {year} is before the firstmodelyear.".format_map)


def _lifetimes(s: ScenarioData) -> Iterator[Problem]:
    lifetime = s["technical_lifetime"]
    invested = s.in_horizon(join(s.map_tec, s.inv_tec, "semi"))
    cause = 'the lifetime of "{technology}" is {value:g}. A technology with capacity needs one above 0.'
    yield from _at(s, "technical_lifetime", join(lifetime.filter(_value <= 0), invested, "semi"), cause.format_map)
    missing = join(invested, lifetime, "anti")
    cause = '"{technology}" has capacity and exists at {node} in {year}, but has no technical_lifetime for that year.'
    for item in (
        "inv_cost",
        "output",
        "input",
        "relation_activity",
        "relation_new_capacity",
        "relation_total_capacity",
    ):
        if not missing.is_empty():
            yield from _at(s, item, join(missing, s[item], "semi"), cause.format_map)
            missing = join(missing, members(TECHNOLOGY, s[item]), "anti")


def _resources(s: ScenarioData) -> Iterator[Problem]:
    drawn = members(["node", "commodity", "level"], join(s["input"], s["level_resource"], "semi"))
    cause = '"{commodity}" is drawn from a resource level, but has no resource_volume at {node}.'
    yield from _at(s, "input", join(drawn, s["resource_volume"], "anti"), cause.format_map)
    outside = join(s["resource_remaining"].filter(~_value.is_between(0, 1)), s.map_resource, "semi")
    cause = "the share of the remaining resource is {value:g}. It must be from 0 to 1."
    yield from _at(s, "resource_remaining", outside, cause.format_map)


def _slice_durations(s: ScenarioData) -> Iterator[Problem]:
    children = look_up(s["map_temporal_hierarchy"], value=s.duration_time)
    parents = s.duration_time.rename({"time": "time_parent"})
    totals = look_up(summed(children, ["lvl_temporal", "time_parent"]), whole=parents)
    cause = (
        'the slices under "{time_parent}" on the level "{lvl_temporal}" have a duration_time of {value:.14g} '
        'together, but that of "{time_parent}" is {whole:.14g}.'
    )
    unequal = totals.filter((_value - pl.col("whole")).abs() > 1e-12)
    yield from _at(s, "map_temporal_hierarchy", unequal, cause.format_map)


def _rating_bins(s: ScenarioData) -> Iterator[Problem]:
    index = [*TECHNOLOGY, "commodity", "level", "time"]
    cause = 'the rating_bin values of "{technology}" for {commodity} in {year} add up to {value:g}, less than 1.'
    for item, unrated in (("reliability_factor", "firm"), ("flexibility_factor", "unrated")):
        if s.has(item):
            rated = members(index, s.in_horizon(nonzero(s[item])).filter(pl.col("rating") != unrated))
            bins = look_up(rated, value=summed(s["rating_bin"], index))
            yield from _at(s, item, bins.filter(_value < 1 - 1e-9), cause.format_map)


def _storage_order(s: ScenarioData) -> Iterator[Problem]:
    """Without an order a store would have no balance, and give energy for nothing."""
    if not s.has("map_tec_storage"):
        return
    levels = members(["lvl_temporal"], s["map_tec_storage"])
    order = join(nonzero(s["time_order"]), levels, "semi")
    unordered = join(join(s["map_temporal_hierarchy"].drop("time_parent"), levels, "semi"), order, "anti")
    cause = 'a store works on the level "{lvl_temporal}", but time_order does not number its slice "{time}".'
    yield from _at(s, "map_temporal_hierarchy", unordered, cause.format_map)
    repeated = order.filter(~pl.struct("lvl_temporal", "value").is_first_distinct())
    yield from _at(s, "time_order", repeated, 'two slices of "{lvl_temporal}" are number {value:g}.'.format_map)
