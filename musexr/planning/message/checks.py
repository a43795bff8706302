"""Checks on a scenario's tables, row by row: labels, numbers and repeats."""

from collections.abc import Callable, Collection, Iterator
from difflib import get_close_matches
from typing import Any

import polars as pl

from musexr.errors import Problem
from musexr.planning.message.defaults import labels_by_set
from musexr.planning.message.schema import BASIC_SETS, ITEMS, PARAMETERS, Tables, column_types, set_of

MOST_LISTED = 20  # rows with the same kind of fault in one item

_value = pl.col("value")
_UPPER_LIMITS = ("bound_emission", "relation_upper", "resource_volume", "renewable_potential")
_RANGES = {
    "duration_period": (_value > 0, "above 0"),
    "duration_time": (_value >= 0, "0 or more"),
    "interestrate": (_value > -1, "above -1"),
    "growth_new_capacity_up": (_value > -1, "above -1"),
}


def suggestion(word: str, known: Collection[str], cutoff: float = 0.7) -> str | None:
    """The likely correction of a word that is not known."""
    matches = get_close_matches(word, sorted(known), n=1, cutoff=cutoff)
    return f'Did you mean "{matches[0]}"?' if matches else None


def problems_at(
    item: str, rows: pl.DataFrame, cause: Callable[[dict[str, Any]], str], column: str | None = None
) -> Iterator[Problem]:
    """A problem for each of an item's rows, placed by ``sheet`` and ``row`` if they come from a workbook."""
    for row in rows.head(MOST_LISTED).iter_rows(named=True):
        if "sheet" in row:
            yield Problem(f"sheet {row['sheet']}", cause(row), row["row"], column)
        else:
            labels = ", ".join(str(row[name]) for name in ITEMS[item] if name in row)
            yield Problem(f"{item}({labels})" if labels else item, cause(row), column=column)
    if len(rows) > MOST_LISTED:
        yield Problem(item, f"{len(rows) - MOST_LISTED} more faults of the same kind are not listed.", column=column)


def check_tables(written: Tables) -> tuple[Tables, list[Problem]]:
    """The sound rows of each table with their proper types, and the problems of the others."""
    problems: list[Problem] = []
    tables = {item: _typed(item, table, problems) for item, table in written.items() if table.width}
    known = labels_by_set(tables)
    for name in written.keys() - tables.keys():  # an unreadable set is one problem, not one for each of its labels
        known.pop(name, None)
    for item, table in tables.items():
        if item not in BASIC_SETS:
            table = _with_known_labels(item, table, known, problems)
        tables[item] = _without_repeats(item, table, problems)
    return tables, problems


def _typed(item: str, table: pl.DataFrame, problems: list[Problem]) -> pl.DataFrame:
    """Turn years into integers, and drop the rows with a blank label or a bad number."""
    faults = list(_faults(item, table))
    if any(table.select(pl.any_horizontal(fault for _, fault, _ in faults).any()).row(0)):
        for column, fault, cause in faults:
            problems += problems_at(item, table.filter(fault), cause.format_map, column)
            table = table.filter(~fault)
    years = [_number(column).cast(pl.Int64) for column in ITEMS[item] if set_of(column) == "year"]
    return table.with_columns(*years, *([pl.col("unit").fill_null("")] if item in PARAMETERS else []))


def _number(column: str) -> pl.Expr:
    return pl.col(column).cast(pl.String).str.strip_chars().cast(pl.Float64, strict=False)


def _faults(item: str, table: pl.DataFrame) -> Iterator[tuple[str, pl.Expr, str]]:
    """Each way in which a cell can be wrong: its column, the test, and the cause with ``{column}`` for a cell."""
    for column, dtype in column_types(item).items():
        if column in ITEMS[item]:
            yield column, pl.col(column).cast(pl.String).fill_null("") == "", "the label is blank."
        if dtype == pl.Int64:
            whole = (_number(column) % 1 == 0) & (_number(column).abs() < 1e9)
            yield column, ~whole.fill_null(False), f'"{{{column}}}" is not a year.'
    if item not in PARAMETERS:
        return
    no_number = _value.is_null() | _value.is_nan()
    if "written" in table.columns:
        yield "value", no_number & pl.col("written").is_not_null(), '"{written}" is not a number.'
    yield "value", no_number, "there is no number. Give one, or remove the row."
    is_upper = item in _UPPER_LIMITS or (item.startswith("bound_") and item.endswith("_up"))
    is_lower = item == "relation_lower" or (item.startswith("bound_") and item.endswith("_lo"))
    no_limit = (_value > 0).and_(is_upper) | (_value < 0).and_(is_lower)
    yield "value", _value.is_infinite() & ~no_limit, "the value cannot be {value}."
    if item in _RANGES:
        allowed, words = _RANGES[item]
        yield "value", ~allowed, f"the value is {{value:g}}. It must be {words}."


def _with_known_labels(
    item: str, table: pl.DataFrame, known: dict[str, set[Any]], problems: list[Problem]
) -> pl.DataFrame:
    for column in ITEMS[item]:
        name = set_of(column)
        if name not in known:
            continue
        labels = known[name]
        if item == "historical_emission":  # its two types are read as an emission and a period
            labels = labels | {str(label) for label in known.get(name.removeprefix("type_"), ()) if name != "type_tec"}
        if unknown := set(table[column].unique()) - labels:
            is_unknown = pl.col(column).is_in(list(unknown))
            problems += _unknown_labels(item, table.filter(is_unknown), column, labels)
            table = table.filter(~is_unknown)
    return table


def _unknown_labels(item: str, rows: pl.DataFrame, column: str, known: set[Any]) -> Iterator[Problem]:
    """One problem for each label, at the first row that uses it."""

    def cause(row: dict[str, Any]) -> str:
        label, others = row[column], row["uses"] - 1
        also = f" It is used in {others} more row{'s' * (others > 1)}." if others else ""
        hint = suggestion(label, known) if isinstance(label, str) else None
        return f'"{label}" is not in the set {set_of(column)}.{also} {hint or ""}'.strip()

    firsts = rows.with_columns(uses=pl.len().over(column)).unique(column, keep="first", maintain_order=True)
    return problems_at(item, firsts, cause, column)


def _without_repeats(item: str, table: pl.DataFrame, problems: list[Problem]) -> pl.DataFrame:
    """A set may list a member twice, but a parameter can have only one value."""
    index = list(ITEMS[item])
    if table.n_unique(index) == len(table):
        return table
    is_first = pl.struct(index).is_first_distinct()
    if item in PARAMETERS:
        place = pl.format("row {} of {}", "row", "sheet") if "sheet" in table.columns else pl.lit("an earlier row")
        repeats = table.with_columns(first=place.first().over(index)).filter(~is_first)
        problems += problems_at(item, repeats, "a duplicate of {first}: the labels are the same.".format_map)
    return table.filter(is_first)
