"""The tables behind a ``Scenario``: checked as they are added, and completed as MESSAGEix completes them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import polars as pl

from musexr.errors import ModelError, Problem
from musexr.message import defaults
from musexr.message.checks import check_tables
from musexr.message.data import ScenarioData
from musexr.message.releases import ReleaseRules
from musexr.message.schema import DECLARED, Item, Tables, table_of

# What MESSAGEix works out whenever a scenario is saved, and the items that it is made from
_MADE_FROM = {
    "map_node": {"map_spatial_hierarchy"},
    "map_time": {"map_temporal_hierarchy"},
    "cat_year": {"year", "cat_year"},
}


@dataclass(frozen=True)
class ItemStore:
    """A scenario's items. An edit gives a new store, so a failed edit changes nothing and a clone costs nothing."""

    items: Mapping[str, Item] = field(default_factory=lambda: DECLARED)
    tables: Tables = field(default_factory=dict)

    def __getitem__(self, name: str) -> pl.DataFrame:
        """An item's table, with what every scenario has by default."""
        item = self.items[name]
        if item.is_basic_set:
            return pl.DataFrame({name: defaults.labels_of(self.tables, name)}, item.types)
        table = self.tables.get(name, pl.DataFrame(schema=item.types))
        if name in ("duration_period", "duration_time"):
            implied = getattr(ScenarioData(self.tables, ReleaseRules()), name)
            unit = "y" if name == "duration_period" else "-"
            table = defaults.with_defaults(table, implied.with_columns(unit=pl.lit(unit)), list(item.columns))
            return table.sort("year") if name == "duration_period" else table
        return table

    def declared(self, items: Iterable[Item]) -> Self:
        return replace(self, items={**self.items, **{item.name: item for item in items}})

    def with_rows(self, written: Tables, call: str, problems: Iterable[Problem] = (), *, whole: bool = False) -> Self:
        """Check rows and add them, in place of those with the same labels.

        ``whole`` says that they come from a file, whose own derived sets stand as they are.
        """
        checked, faults = check_tables(written, self.items, beside=self.tables)
        if faults := [*problems, *faults]:
            raise ModelError(faults, call)
        tables = {}
        for name, rows in checked.items():
            item = self.items[name]
            tables[name] = rows = rows[list(item.types)]
            if name in self.tables and item.is_parameter and item.columns:
                kept = self.tables[name].join(rows, on=item.columns, how="anti", maintain_order="left")
                tables[name] = pl.concat([kept, rows])
            elif name in self.tables and not item.is_parameter:
                tables[name] = pl.concat([self.tables[name], rows]).unique(maintain_order=True)
        if whole and (first := tables.get("cat_year")) is not None:
            # A file's first or last model year takes the place of the scenario's.
            marks = checked["cat_year"].filter(pl.col("type_year").is_in(["firstmodelyear", "lastmodelyear"]))
            old = first.join(marks, on="type_year", how="semi").join(marks, on=["type_year", "year"], how="anti")
            tables["cat_year"] = first.join(old, on=first.columns, how="anti", maintain_order="left")
        return self.with_tables(tables, given=_derived_in(checked) if whole else {*checked} & {"duration_period"})

    def with_tables(self, changed: Tables, given: Iterable[str] = ()) -> Self:
        """Put tables in place, and bring up to date what is derived from them, but for the items ``given``."""
        tables = self.tables | changed
        for name, sources in _MADE_FROM.items():
            if name in given or not sources & changed.keys():
                continue
            before, now = _derived(self.tables, name), _derived(tables, name)
            if not before.sort(pl.all()).equals(now.sort(pl.all())):
                own = table_of(tables, name).join(before, on=now.columns, how="anti", maintain_order="left")
                tables[name] = pl.concat([own, now]).unique(maintain_order=True)
        if "year" in changed and "duration_period" in tables and "duration_period" not in given:
            lengths = defaults.period_durations(sorted(tables["year"]["year"]), tables["duration_period"])
            tables["duration_period"] = lengths.with_columns(unit=pl.lit("y"))
        return replace(self, tables={name: table for name, table in tables.items() if len(table)})

    def without_rows(self, name: str, keys: pl.DataFrame) -> Self:
        """Remove the rows of an item that have these labels. A basic set's labels go from every item that uses them."""
        item = self.items[name]
        if not item.is_basic_set:
            return self.with_tables({name: self[name].join(keys, on=item.columns, how="anti", maintain_order="left")})
        gone, changed = keys[name].to_list(), {}
        for other, columns in self.users_of(name).items():
            changed[other] = self.tables[other].filter(~pl.any_horizontal(pl.col(columns).is_in(gone)))
        store = self.with_tables(changed)
        if name == "year":  # Each period is a type of year too.
            return store.without_rows(
                "type_year", pl.DataFrame({"type_year": map(str, gone)}, {"type_year": pl.String})
            )
        return store

    def renamed(self, name: str, mapping: Mapping[object, object], *, keep: bool) -> Self:
        """Give the labels of a basic set new names in every item. With ``keep`` the old rows stay as well."""
        changed = {}
        for other, columns in self.users_of(name).items():
            table, uses = self.tables[other], pl.any_horizontal(pl.col(columns).is_in(list(mapping)))
            rows = [
                table if keep else table.filter(~uses),
                table.filter(uses).with_columns(pl.col(columns).replace(mapping)),
            ]
            changed[other] = pl.concat(rows).unique(self.items[other].columns, keep="last", maintain_order=True)
        return self.with_tables(changed)

    def users_of(self, name: str) -> dict[str, list[str]]:
        """The items with rows that are indexed by a basic set, itself among them, each with those columns."""
        users = {
            other: [column for column, labels in zip(item.columns, item.sets, strict=True) if labels == name]
            for other, item in self.items.items()
            if other in self.tables
        }
        return {other: columns for other, columns in users.items() if columns}


def _derived(tables: Tables, name: str) -> pl.DataFrame:
    """The rows that MESSAGEix puts in ``cat_year``, ``map_node`` or ``map_time`` by itself."""
    if name == "cat_year":
        s = ScenarioData(tables, ReleaseRules())
        first = s["cat_year"].filter(type_year="firstmodelyear")["year"].to_list()[-1:]
        years = [year for year in s.all_years if not first or year >= first[0]]
        return defaults.year_types(years, table_of({}, name))
    member, (hierarchy,) = name.removeprefix("map_"), _MADE_FROM[name]
    pairs = defaults.descendants(table_of(tables, hierarchy), member).sort(pl.all())
    return (
        defaults.containing_itself(pairs, member, list({*pairs[member], *pairs[f"{member}_parent"]}))
        if len(pairs)
        else pairs
    )


def _derived_in(tables: Tables) -> set[str]:
    """The derived items that a file holds."""
    has_types = "cumulative" in table_of(tables, "cat_year")["type_year"]
    return {name for name in (*_MADE_FROM, "duration_period") if name in tables and (name != "cat_year" or has_types)}
