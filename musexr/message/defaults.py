"""What MESSAGEix fills in by itself, and a hand-made scenario may therefore lack."""

from typing import Any

import polars as pl

from musexr.message.schema import Tables, table_of

_STARTING_LABELS = {
    "node": {"World"},
    "time": {"year"},
    "mode": {"all"},
    "rating": {"firm", "unrated"},
    "type_tec": {"all"},
    "type_year": {"firstmodelyear", "lastmodelyear", "cumulative"},
}
# Sets of categories, which need not be written out: using a label in the second item declares it.
_DECLARED_BY = {
    "type_tec": "cat_tec",
    "type_year": "cat_year",
    "type_emission": "cat_emission",
    "type_addon": "cat_addon",
    "lvl_spatial": "map_spatial_hierarchy",
    "lvl_temporal": "map_temporal_hierarchy",
}


def labels_of(tables: Tables, name: str) -> set[Any]:
    """The members of a basic set."""
    labels = set(table_of(tables, name)[name].to_list()) | _STARTING_LABELS.get(name, set())
    if name in _DECLARED_BY:
        labels.update(table_of(tables, _DECLARED_BY[name])[name].to_list())
    return labels | set(map(str, labels_of(tables, "year"))) if name == "type_year" else labels


def with_defaults(given: pl.DataFrame, defaults: pl.DataFrame, on: list[str] | None = None) -> pl.DataFrame:
    """Add the default rows whose labels in ``on`` (all index columns, unless given) have no row yet."""
    on = on or [column for column in defaults.columns if column != "value"]
    return pl.concat([given, defaults.join(given, on=on, how="anti").select(given.columns)])


def period_durations(years: list[int], given: pl.DataFrame) -> pl.DataFrame:
    """A period lasts since the one before. The first is as long as the second, or one year if it is alone."""
    gaps = pl.col("year").diff().cast(pl.Float64).fill_null(strategy="backward").fill_null(1.0)
    return with_defaults(given, pl.DataFrame({"year": years}).with_columns(value=gaps))


def year_types(years: list[int], given: pl.DataFrame) -> pl.DataFrame:
    """Each of ``years`` is ``cumulative`` and has a type of its own, unless the scenario defines that type."""
    defaults = pl.DataFrame({"type_year": ["cumulative"] * len(years) + list(map(str, years)), "year": years * 2})
    return with_defaults(given, defaults, on=["type_year"])


def descendants(hierarchy: pl.DataFrame, name: str) -> pl.DataFrame:
    """Pair each member of a hierarchy of nodes or slices with all that lies under it, at any depth."""
    parent = f"{name}_parent"
    links = hierarchy.select(parent, name).unique()
    pairs, size = links, 0
    while len(pairs) > size:
        size = len(pairs)
        deeper = pairs.rename({name: "middle"}).join(links.rename({parent: "middle"}), on="middle").drop("middle")
        pairs = pl.concat([pairs, deeper]).unique()
    return pairs


def containing_itself(pairs: pl.DataFrame, name: str, labels: set[str]) -> pl.DataFrame:
    """Add that each node or slice contains itself."""
    members = sorted(labels)
    return with_defaults(pairs, pl.DataFrame({f"{name}_parent": members, name: members}))
