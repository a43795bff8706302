"""A scenario as the equations see it: its parameters, and the sets that say what exists."""

from functools import cached_property

import polars as pl

from musexr.message import defaults
from musexr.message.algebra import Expression, computed, join, look_up, members, nonzero, summed
from musexr.message.releases import ReleaseRules
from musexr.message.schema import ITEMS, PARAMETERS, Tables, short_names, table_of

TECHNOLOGY = ("node", "technology", "year")
VINTAGE = ("node", "technology", "vintage", "year")
MARKET = ("node", "commodity", "level", "year", "time")
SIDES = ("up", "lo")


class ScenarioData:
    """``s["inv_cost"]`` is an item's table under the short column names. The rest is derived on first use."""

    def __init__(self, tables: Tables, rules: ReleaseRules) -> None:
        self.tables = tables
        self.rules = rules
        self._items: Tables = {}

    def __getitem__(self, item: str) -> pl.DataFrame:
        if item not in self._items:
            table = table_of(self.tables, item)
            names = short_names(ITEMS[item]) | ({"value": "value"} if item in PARAMETERS else {})
            self._items[item] = pl.DataFrame([table[column].alias(name) for column, name in names.items()])
        return self._items[item]

    def has(self, *items: str) -> bool:
        """Whether any of the items has a row."""
        return any(item in self.tables and not self.tables[item].is_empty() for item in items)

    def by_vintage(self, item: str) -> pl.DataFrame:
        """A parameter of new capacity, with its period taken as the vintage."""
        return self[item].rename({"year": "vintage"})

    # Periods

    @cached_property
    def all_years(self) -> list[int]:
        return sorted(self["year"]["year"])

    @cached_property
    def years(self) -> list[int]:
        """The model periods."""
        marked = dict(self["cat_year"].iter_rows())
        first, last = marked.get("firstmodelyear", self.all_years[0]), marked.get("lastmodelyear", self.all_years[-1])
        return [year for year in self.all_years if first <= year <= last]

    def in_horizon(self, table: pl.DataFrame) -> pl.DataFrame:
        """The rows that lie in model periods."""
        return table.filter(pl.col("year").is_between(self.years[0], self.years[-1]))

    @cached_property
    def duration_period(self) -> pl.DataFrame:
        return defaults.period_durations(self.all_years, self["duration_period"]).sort("year")

    @cached_property
    def period_start(self) -> pl.DataFrame:
        """The years that have passed when each period begins."""
        return self.duration_period.with_columns(pl.col("value").cum_sum() - pl.col("value"))

    @cached_property
    def succession(self) -> pl.DataFrame:
        """Each period but the earliest, with the one before it."""
        columns = {"previous": self.all_years[:-1], "year": self.all_years[1:]}
        return pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.Int64))

    def previous(self, expression: Expression | pl.DataFrame) -> Expression:
        """The value in the period before."""
        return ((Expression() + expression).rename(year="previous") * self.succession).sum_over("previous")

    def lagged(self, parameter: pl.DataFrame) -> pl.DataFrame:
        """A parameter's value in the period before."""
        return join(parameter.rename({"year": "previous"}), self.succession).drop("previous")

    # Categories and hierarchies

    @cached_property
    def cat_year(self) -> pl.DataFrame:
        return defaults.year_types([year for year in self.all_years if year >= self.years[0]], self["cat_year"])

    @cached_property
    def cat_tec(self) -> pl.DataFrame:
        return defaults.with_defaults(self["cat_tec"], self["technology"].with_columns(type_tec=pl.lit("all")))

    @cached_property
    def duration_time(self) -> pl.DataFrame:
        return defaults.with_defaults(self["duration_time"], pl.DataFrame({"time": ["year"], "value": [1.0]}))

    @cached_property
    def map_node(self) -> pl.DataFrame:
        return self._map("node", "map_spatial_hierarchy")

    @cached_property
    def map_time(self) -> pl.DataFrame:
        return self._map("time", "map_temporal_hierarchy")

    def _map(self, name: str, hierarchy: str) -> pl.DataFrame:
        pairs = self[f"map_{name}"] if self.has(f"map_{name}") else defaults.descendants(self[hierarchy], name)
        return defaults.containing_itself(pairs, name, defaults.labels_of(self.tables, name))

    @cached_property
    def share_types(self) -> pl.DataFrame:
        """The technology types that have no emissions of their own, because a share mapping uses them."""
        types = members(["type_tec"], self["map_shares_commodity_share"], self["map_shares_commodity_total"])
        return types.clear() if self.rules.share_types_emit else types

    # Technologies

    @cached_property
    def _operations(self) -> pl.DataFrame:
        in_relations = self["relation_activity"].with_columns(time=pl.lit("year"))
        return members([*TECHNOLOGY, "mode", "time"], self["input"], self["output"], in_relations)

    @cached_property
    def map_tec(self) -> pl.DataFrame:
        """The periods in which each technology exists at a node."""
        return members(TECHNOLOGY, self._operations, self["relation_new_capacity"], self["relation_total_capacity"])

    @cached_property
    def map_tec_time(self) -> pl.DataFrame:
        return members([*TECHNOLOGY, "time"], self._operations)

    @cached_property
    def map_tec_act(self) -> pl.DataFrame:
        """Each mode of a technology in each of its slices."""
        return join(members([*TECHNOLOGY, "mode"], self._operations), self.map_tec_time)

    @cached_property
    def inv_tec(self) -> pl.DataFrame:
        """The technologies that have capacity."""
        bounds = [self[f"bound_{kind}_capacity_{side}"] for kind in ("new", "total") for side in SIDES]
        return members(["technology"], self["inv_cost"], *bounds)

    @cached_property
    def map_tec_lifetime(self) -> pl.DataFrame:
        """The vintages that are alive in each period."""
        return self.living_vintages(self.map_tec)

    def living_vintages(self, existing: pl.DataFrame) -> pl.DataFrame:
        """The vintages alive in each period, given the periods in which each technology exists."""
        first = self.years[0]
        lifetime = self.by_vintage("technical_lifetime")
        built = existing.rename({"year": "vintage"})
        historical = nonzero(self.by_vintage("historical_new_capacity")).filter(pl.col("vintage") < first).drop("value")
        if self.rules.own_historical_lifetime:
            inherited = join(historical, lifetime)
        else:
            inherited = join(historical, lifetime.filter(vintage=first).drop("vintage"))
        vintages = pl.concat([join(built, lifetime), inherited], how="diagonal")
        older = self.with_age(join(existing, vintages).filter(pl.col("vintage") < pl.col("year")))
        new = existing.with_columns(vintage="year")
        return members(VINTAGE, new, older.filter(pl.col("age") < pl.col("value")))

    def with_age(self, vintages: pl.DataFrame) -> pl.DataFrame:
        """Add ``age``: the years from the start of the vintage's period to the start of the current one."""
        starts = look_up(vintages, age=self.period_start, born=self.period_start.rename({"year": "vintage"}))
        return starts.with_columns(pl.col("age") - pl.col("born")).drop("born")

    def remaining_capacity(self, vintages: pl.DataFrame) -> pl.DataFrame:
        """The share of a period for which a vintage lasts."""
        lifetime = self.by_vintage("technical_lifetime")
        rows = look_up(self.with_age(vintages), lifetime=lifetime, duration=self.duration_period)
        share = (pl.col("lifetime") - pl.col("age")) / pl.col("duration")
        return rows.select(*VINTAGE, value=pl.when((share > 0) & (share < 1)).then(share).otherwise(1.0))

    @cached_property
    def plants(self) -> pl.DataFrame:
        """The living vintages of the technologies that have capacity."""
        return join(self.map_tec_lifetime, self.inv_tec, "semi")

    @cached_property
    def operation_factor(self) -> pl.DataFrame:
        return computed(self.plants, pl.col("factor"), default=1.0, factor=nonzero(self["operation_factor"]))

    @cached_property
    def capacity_factor(self) -> pl.DataFrame:
        """The slice ``year`` holds the average over a plant's own slices. If that is 0, those without a row get 1."""
        given = join(self["capacity_factor"], self.plants, "semi")
        own = join(self.plants, self.map_tec_time)
        if not self.rules.zero_capacity_factor:
            given = defaults.with_defaults(nonzero(given), own.with_columns(value=1.0))
        weighted = computed(own, pl.col("factor") * pl.col("duration"), factor=given, duration=self.duration_time)
        average = summed(weighted, VINTAGE)
        unset = join(join(own, given, "anti"), nonzero(average), "anti").with_columns(value=1.0)
        annual = average.with_columns(time=pl.lit("year"))
        by_slice = given.filter(pl.col("time") != "year")
        return pl.concat([by_slice, unset, join(annual, unset, "anti")], how="diagonal")

    # Commodities

    def at_flow(self, item: str) -> pl.DataFrame:
        """The labels of ``input`` or ``output``, with the node and slice of the flow's far end."""
        return self[item].drop("node", "time").rename({"node_flow": "node", "time_flow": "time"})

    @cached_property
    def map_commodity(self) -> pl.DataFrame:
        """The markets: wherever a demand or a flow names a commodity."""
        return members(MARKET, self["demand"], self.at_flow("input"), self.at_flow("output"))

    @cached_property
    def map_resource(self) -> pl.DataFrame:
        """The grades that can be extracted in each period."""
        drawn = members(["node", "commodity", "year"], join(self["input"], self["level_resource"], "semi"))
        return join(drawn, self["resource_volume"].drop("value"))

    @cached_property
    def duration_time_rel(self) -> pl.DataFrame:
        """How much of a flow caused in slice ``time`` counts in slice ``time_flow``."""
        pairs = members(["time", "time_flow"], self["input"], self["output"])
        relative = self["time_relative"] if self.rules.chosen_relative_slices else self.map_time.select("time")
        relative = relative.rename({"time": "time_flow"})
        nested = join(join(pairs, relative, "semi"), self.map_time.rename({"time_parent": "time_flow"}), "semi")
        ratio = pl.when(pl.col("whole") != 0).then(pl.col("part") / pl.col("whole")).otherwise(0.0)
        whole = self.duration_time.rename({"time": "time_flow"})
        scaled = computed(nested, ratio, part=self.duration_time, whole=whole)
        return pl.concat([scaled, join(pairs, relative, "anti").with_columns(value=1.0)])
