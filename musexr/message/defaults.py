"""What MESSAGEix fills in by itself, and a hand-made scenario may therefore lack."""

from typing import Any

import polars as pl

from musexr.message.schema import Tables, table_of

_STARTING_LABELS = {
    "node": ["World"],
    "time": ["year"],
    "mode": ["all"],
    "rating": ["firm", "unrated"],
    "type_tec": ["all"],
    "type_year": ["firstmodelyear", "lastmodelyear", "cumulative"],
}
# Sets of categories, which need not be written out: using a label in the second item declares it.
_DECLARED_BY = {
    **{f"type_{name}": f"cat_{name}" for name in ("tec", "year", "emission", "addon", "node", "relation")},
    "lvl_spatial": "map_spatial_hierarchy",
    "lvl_temporal": "map_temporal_hierarchy",
}


def labels_of(tables: Tables, name: str) -> list[Any]:
    """The members of a basic set: those that every scenario has, those listed, and those declared by their use."""
    labels = [*_STARTING_LABELS.get(name, []), *(tables[name][name] if name in tables else [])]
    if name in _DECLARED_BY:
        labels += table_of(tables, _DECLARED_BY[name])[name].to_list()
    if name == "type_year":
        labels += map(str, labels_of(tables, "year"))
    return list(dict.fromkeys(labels))


def with_defaults(given: pl.DataFrame, defaults: pl.DataFrame, on: list[str] | None = None) -> pl.DataFrame:
    """Add the default rows whose labels in ``on`` (all index columns, unless given) have no row yet."""
    on = on or [column for column in defaults.columns if column != "value"]
    return pl.concat([given, defaults.join(given, on=on, how="anti").select(given.columns)])


def period_durations(years: list[int], given: pl.DataFrame) -> pl.DataFrame:
    """A period lasts since the one before, whatever is ``given``. Only the earliest has a length of its own.

    By default that is the length of the second, or one year if it is alone.
    """
    gaps = pl.col("year").diff().cast(pl.Float64).fill_null(strategy="backward").fill_null(1.0)
    defaults = pl.DataFrame({"year": years}, {"year": pl.Int64}).with_columns(value=gaps)
    return with_defaults(given.filter(pl.col("year").is_in(years[:1])).select("year", "value"), defaults)


def year_types(years: list[int], given: pl.DataFrame) -> pl.DataFrame:
    """Each of ``years`` is ``cumulative`` and has a type of its own, unless the scenario defines that type."""
    columns = {"type_year": ["cumulative"] * len(years) + list(map(str, years)), "year": years * 2}
    defaults = pl.DataFrame(columns, given.schema)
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


def containing_itself(pairs: pl.DataFrame, name: str, labels: list[str]) -> pl.DataFrame:
    """Add that each node or slice contains itself."""
    members = sorted(labels)
    return with_defaults(pairs, pl.DataFrame({f"{name}_parent": members, name: members}))
