"""Checks on a scenario's tables, row by row: labels, numbers and repeats."""

from collections.abc import Callable, Collection, Iterator
from difflib import get_close_matches
from typing import Any

import numpy as np
import polars as pl

from musexr.errors import Problem
from musexr.message.defaults import labels_of
from musexr.message.schema import BASIC_SETS, ITEMS, PARAMETERS, Tables, set_of
from musexr.outcome import Bools

MOST_LISTED = 20  # rows with the same kind of fault in one item

_UPPER_LIMITS = ("bound_emission", "relation_upper", "resource_volume", "renewable_potential")
_ABOVE = {"duration_period": 0, "interestrate": -1, "growth_new_capacity_up": -1}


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
    # A set that is unreadable is one problem, not one for each of its labels.
    known = {name: labels_of(tables, name) for name in BASIC_SETS if name in tables or name not in written}
    for item, table in tables.items():
        if item not in BASIC_SETS:
            table = _with_known_labels(item, table, known, problems)
        tables[item] = _without_repeats(item, table, problems)
    return tables, problems


def _typed(item: str, table: pl.DataFrame, problems: list[Problem]) -> pl.DataFrame:
    """Turn years into integers, and drop the rows with a blank label or a bad number."""
    sound = np.ones(len(table), dtype=bool)
    years = {column: _years(table[column]) for column in ITEMS[item] if set_of(column) == "year"}
    for column, fault, cause in _faults(item, table, years):
        if (found := fault & sound).any():
            problems += problems_at(item, table.filter(found), cause.format_map, column)
            sound &= ~found
    table = table.with_columns(*years.values(), *([table["unit"].fill_null("")] if item in PARAMETERS else []))
    return table if sound.all() else table.filter(sound)


def _years(labels: pl.Series) -> pl.Series:
    """Whole numbers, whether they were stored as numbers or as text, and null for anything else."""
    years = labels.cast(pl.Int64, strict=False)
    if years.has_nulls():
        years = labels.str.strip_chars().str.strip_suffix(".0").cast(pl.Int64, strict=False)
    return years


def _faults(item: str, table: pl.DataFrame, years: dict[str, pl.Series]) -> Iterator[tuple[str, Bools, str]]:
    """Each way in which cells can be wrong: their column, which they are, and the cause with ``{column}`` in it."""
    for column in ITEMS[item]:
        if table[column].has_nulls():
            yield column, table[column].is_null().to_numpy(), "the label is blank."
        if column in years and years[column].has_nulls():
            yield column, years[column].is_null().to_numpy(), f'"{{{column}}}" is not a year.'
    if item not in PARAMETERS:
        return
    value = table["value"].to_numpy()
    if "written" in table.columns:
        yield "value", np.isnan(value) & table["written"].is_not_null().to_numpy(), '"{written}" is not a number.'
    yield "value", np.isnan(value), "there is no number. Give one, or remove the row."
    yield "value", np.isinf(value) & (value != _no_limit(item)), "the value cannot be {value}."
    if item in _ABOVE:
        yield "value", value <= _ABOVE[item], f"the value is {{value:g}}. It must be above {_ABOVE[item]}."
    if item == "duration_time":
        yield "value", value < 0, "the value is {value:g}. It cannot be negative."


def _no_limit(item: str) -> float:
    """The infinite value with which a limit sets no limit, or NaN if the item is no limit."""
    if item in _UPPER_LIMITS or (item.startswith("bound_") and item.endswith("_up")):
        return np.inf
    return -np.inf if item == "relation_lower" or item.startswith("bound_") else np.nan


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
        if unknown := set(table[column].to_list()) - labels:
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
    if not table[index].is_duplicated().any():
        return table
    is_first = pl.struct(index).is_first_distinct()
    if item in PARAMETERS:
        place = pl.format("row {} of {}", "row", "sheet") if "sheet" in table.columns else pl.lit("an earlier row")
        repeats = table.with_columns(first=place.first().over(index)).filter(~is_first)
        problems += problems_at(item, repeats, "a duplicate of {first}: the labels are the same.".format_map)
    return table.filter(is_first)
