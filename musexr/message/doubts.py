"""Warnings of data that are valid, but do not do what they seem to."""

import logging
from collections.abc import Iterator

import polars as pl

from musexr.inputs.findings import closest
from musexr.message.algebra import join, look_up, members, nonzero
from musexr.message.checks import warn_at
from musexr.message.data import SIDES, TECHNOLOGY, ScenarioData
from musexr.message.defaults import descendants, labels_of, period_durations, with_defaults
from musexr.message.schema import DECLARED, Tables, table_of
from musexr.message.validity import rows_with

logger = logging.getLogger(__name__)

_value = pl.col("value")
# The labels that have a meaning of their own, by their set
_BUILT_IN = {
    "type_year": ("firstmodelyear", "lastmodelyear", "cumulative"),
    "type_tec": ("all",),
    "mode": ("all",),
    "time": ("year",),
    "rating": ("firm", "unrated"),
}


def with_periods_mended(tables: Tables) -> Tables:
    """Put the years in order, and give each period the length of the gap before it, warning of any change."""
    listed = table_of(tables, "year")["year"].to_list()
    if listed != sorted(listed):
        later, earlier = next(pair for pair in zip(listed, listed[1:], strict=False) if pair[0] > pair[1])
        message = "The years are listed out of order: %d is before %d. They are sorted; MESSAGEix may not sort them."
        logger.warning(message, later, earlier)
        tables = tables | {"year": tables["year"].sort("year")}
    if "duration_period" in tables:
        rows = look_up(tables["duration_period"], gap=period_durations(sorted(listed), tables["duration_period"]))
        cause = "the period {year} lasts {gap:g} years since the one before, so its duration_period of {value:g} is "
        cause += "reset to that, as in MESSAGEix."
        warn_at(DECLARED["duration_period"], rows.filter(_value != pl.col("gap")), cause.format_map)
        tables = tables | {"duration_period": rows.with_columns(value="gap").drop("gap")}
    return tables


def warn_of_misspelt_labels(tables: Tables) -> None:
    """A label such as ``FirstModelYear`` is an ordinary one, so the plan would start in another period."""
    for name, meaningful in _BUILT_IN.items():
        for label in labels_of(tables, name):
            if label not in meaningful and (meant := closest(label, meaningful, 0.9)):
                message = 'The %s "%s" is an ordinary label. Only "%s", spelt so, has a meaning of its own.'
                logger.warning(message, name, label, meant)


def warn_of_unused_data(s: ScenarioData) -> None:
    """Say where the scenario holds something that has no effect, although it looks as if it should."""
    flows = [f"{side}_cap{kind}" for side in ("input", "output") for kind in ("", "_new", "_ret")]
    if s.has(*flows) and not s.rules.capacity_flows:
        logger.warning("The flows tied to capacity are left out, as in MESSAGEix, unless the option cap_comm is on.")
    for name, hierarchy, pairs in (
        ("node", "map_spatial_hierarchy", s.map_node),
        ("time", "map_temporal_hierarchy", s.map_time),
    ):
        for parent, child in join(descendants(s[hierarchy], name), pairs, "anti").sort(pl.all()).head(1).iter_rows():
            message = "%s puts %s under %s, but map_%s does not, and it is map_%s that counts."
            logger.warning(message, hierarchy, child, parent, name, name)
    for item, void, reason in (*_void_emission_rows(s), *_void_technology_bounds(s), *_void_other_bounds(s)):
        if len(void):
            cause = f"this {item} covers nothing, since {reason}."
            warn_at(DECLARED[item], rows_with(s, item, void.drop("value")), cause.format_map)


#: An item, those of its rows that cover nothing, and why, with ``{column}`` for a row's labels
_Void = tuple[str, pl.DataFrame, str]


def _void_emission_rows(s: ScenarioData) -> Iterator[_Void]:
    """Bounds and taxes under which nothing is emitted. Each reason is given for the rows that the last has left."""
    if not s.has("bound_emission", "tax_emission"):
        return
    index = ["node", "emission", "type_tec", "year"]
    factors = members([*TECHNOLOGY, "emission"], nonzero(s["emission_factor"]))
    land_types = with_defaults(s["type_tec_land"], pl.DataFrame({"type_tec": ["all"]}))
    sources = members(
        index,
        join(join(factors, s.map_tec, "semi"), s.cat_tec),
        join(members(["node", "emission", "year"], nonzero(s["land_emission"])), land_types),
    )
    types = members(["type_emission", "emission"], s["cat_emission"], nonzero(s["emission_scaling"]))
    periods = s.in_horizon(s.cat_year)
    emitted = join(join(join(sources, types), periods), s.map_node).drop("node").rename({"node_parent": "node"})
    covered = [
        (periods.select("type_year"), 'no model period is of the type_year "{type_year}"'),
        (types.select("type_emission"), 'cat_emission puts no emission in the type "{type_emission}"'),
        (emitted.select("type_emission", "type_tec"), 'nothing of the type_tec "{type_tec}" emits {type_emission}'),
        (
            emitted.select("node", "type_emission", "type_tec"),
            'nothing emits {type_emission} at "{node}" or under it. A node is under another only if '
            "map_spatial_hierarchy or map_node says so",
        ),
        (emitted.drop("emission", "year"), 'nothing under it emits in the periods of the type_year "{type_year}"'),
    ]
    for item, rows in (("bound_emission", _limits(s, "bound_emission")), ("tax_emission", nonzero(s["tax_emission"]))):
        for labels, reason in covered:
            yield item, join(rows, labels, "anti"), reason
            rows = join(rows, labels, "semi")


def _void_technology_bounds(s: ScenarioData) -> Iterator[_Void]:
    """Bounds that miss their technology. An upper bound for a period in which it does not exist is met anyway."""
    activities = pl.concat([s.map_tec_act, s.map_tec_act.with_columns(mode=pl.lit("all"))])
    for side in SIDES:
        for kind in ("new_capacity", "total_capacity", "activity"):
            if not s.has(item := f"bound_{kind}_{side}"):
                continue
            rows = s.in_horizon(_limits(s, item))
            rows, existing = (rows, s.map_tec.drop("year")) if side == "up" else (rows.filter(_value > 0), s.map_tec)
            when = " in {year}" * (side == "lo")
            yield item, join(rows, existing, "anti"), '"{technology}" has no input or output at {node}' + when
            if kind == "activity":
                missed = join(join(rows, s.map_tec, "semi"), activities, "anti")
                yield item, missed, '"{technology}" does not run in the mode "{mode}" and the time "{time}"'


def _void_other_bounds(s: ScenarioData) -> Iterator[_Void]:
    """Limits on a relation, a share or a resource that is defined nowhere at their node."""
    if s.has("relation_upper", "relation_lower"):
        activity = s["relation_activity"].select("relation", node="node_rel")
        related = members(["relation", "node"], activity, s["relation_new_capacity"], s["relation_total_capacity"])
        for item in ("relation_upper", "relation_lower"):
            void = join(s.in_horizon(_limits(s, item)), related, "anti")
            yield item, void, 'the relation "{relation}" has no terms at {node}'
    for item in filter(s.has, ("share_commodity_up", "share_commodity_lo")):
        mapped = s["map_shares_commodity_share"].select("shares", node="node_share")
        void = join(s.in_horizon(nonzero(s[item])), mapped, "anti")
        yield item, void, 'map_shares_commodity_share has no row for "{shares}" at {node}'
    for item in filter(s.has, ("share_mode_up", "share_mode_lo")):
        void = join(s.in_horizon(nonzero(s[item])), s.map_tec_act.drop("year"), "anti")
        yield item, void, '"{technology}" does not run at {node} in the mode "{mode}" and the time "{time}"'
    if s.has(item := "bound_extraction_up"):
        void = join(s.in_horizon(_limits(s, item)), s.map_resource.drop("year"), "anti")
        yield item, void, 'nothing draws on the grade "{grade}" of {commodity} at {node}'


def _limits(s: ScenarioData, item: str) -> pl.DataFrame:
    return s[item].filter(_value.is_finite())
