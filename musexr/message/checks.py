"""Checks on a scenario's tables, row by row: labels, numbers and repeats."""

import logging
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from musexr.errors import Problem
from musexr.inputs.findings import did_you_mean
from musexr.message.defaults import labels_of
from musexr.message.schema import DECLARED, PARAMETERS, Item, Tables
from musexr.outcome import Bools

logger = logging.getLogger(__name__)

MOST_LISTED = 20  # rows with the same kind of fault in one item

#: A column that marks the rows whose fault the reader has reported already
REPORTED = "reported"

_UPPER_LIMITS = ("bound_emission", "relation_upper", "resource_volume", "renewable_potential")
_ABOVE = {"duration_period": 0, "interestrate": -1, "growth_new_capacity_up": -1}


def problems_at(
    item: Item, rows: pl.DataFrame, cause: Callable[[dict[str, Any]], str], column: str | None = None
) -> Iterator[Problem]:
    """A problem for each of an item's rows, placed by ``sheet`` and ``row`` if they come from a workbook."""
    for row in rows.head(MOST_LISTED).iter_rows(named=True):
        if "sheet" in row:
            yield Problem(f"sheet {row['sheet']}", cause(row), row["row"], column)
        else:
            labels = ", ".join(str(row[name]) for name in item.columns if name in row)
            yield Problem(f"{item.name}({labels})" if labels else item.name, cause(row), column=column)
    if len(rows) > MOST_LISTED:
        yield Problem(
            item.name, f"{len(rows) - MOST_LISTED} more faults of the same kind are not listed.", column=column
        )


def check_tables(
    written: Tables, items: Mapping[str, Item] = DECLARED, beside: Tables | None = None
) -> tuple[Tables, list[Problem]]:
    """The sound rows of each table with their proper types, and the problems of the others.

    ``beside`` holds the checked tables of a scenario to which these are being added, whose labels they may use.
    """
    problems: list[Problem] = []
    tables = {name: _typed(items[name], table, problems) for name, table in written.items() if table.width}
    together = dict(tables)
    for name, earlier in (beside or {}).items():
        together[name] = pl.concat([earlier, tables[name][earlier.columns]]) if name in tables else earlier
    used = {labels for name in tables for labels in items[name].sets} | {"emission", "year"}
    # A set that is unreadable is one problem, not one for each of its labels.
    readable = [name for name in used if name in items and (name in tables or name not in written)]
    known = {name: set(labels_of(together, name)) for name in readable if items[name].is_basic_set}
    for name, table in tables.items():
        if not items[name].is_basic_set:
            table = _with_known_labels(items[name], table, known, problems)
        tables[name] = _without_repeats(items[name], table)
    return tables, problems


def _typed(item: Item, table: pl.DataFrame, problems: list[Problem]) -> pl.DataFrame:
    """Turn years into integers, and drop the rows with a blank label or a bad number."""
    sound = ~table[REPORTED].to_numpy() if REPORTED in table.columns else np.ones(len(table), dtype=bool)
    years = {column: _years(table[column]) for column, kind in item.types.items() if kind == pl.Int64}
    for column, fault, cause in _faults(item, table, years):
        if (found := fault & sound).any():
            problems += problems_at(item, table.filter(found), cause.format_map, column)
            sound &= ~found
    table = table.with_columns(*years.values(), *([table["unit"].fill_null("")] if item.is_parameter else []))
    return table if sound.all() else table.filter(sound)


def _years(labels: pl.Series) -> pl.Series:
    """Whole numbers, whether they were stored as numbers or as text, and null for anything else."""
    years = labels.cast(pl.Int64, strict=False)
    if years.has_nulls():
        years = labels.str.strip_chars().str.strip_suffix(".0").cast(pl.Int64, strict=False)
    return years


def _faults(item: Item, table: pl.DataFrame, years: dict[str, pl.Series]) -> Iterator[tuple[str, Bools, str]]:
    """Each way in which cells can be wrong: their column, which they are, and the cause with ``{column}`` in it."""
    for column in item.columns:
        if table[column].has_nulls():
            yield column, table[column].is_null().to_numpy(), "the label is blank."
        if column in years and years[column].has_nulls():
            yield column, years[column].is_null().to_numpy(), f'"{{{column}}}" is not a year.'
    if not item.is_parameter:
        return
    value = table["value"].to_numpy()
    if "written" in table.columns:
        yield "value", np.isnan(value) & table["written"].is_not_null().to_numpy(), '"{written}" is not a number.'
    yield "value", np.isnan(value), "there is no number. Give one, or remove the row."
    if item.name in PARAMETERS:
        yield "value", np.isinf(value) & (value != _no_limit(item.name)), "the value cannot be {value}."
    if (least := _ABOVE.get(item.name)) is not None:
        yield "value", value <= least, f"the value is {{value:g}}. It must be above {least}."
    if item.name == "duration_time":
        yield "value", value < 0, "the value is {value:g}. It cannot be negative."


def _no_limit(item: str) -> float:
    """The infinite value with which a limit sets no limit, or NaN if the item is no limit."""
    if item in _UPPER_LIMITS or (item.startswith("bound_") and item.endswith("_up")):
        return np.inf
    return -np.inf if item == "relation_lower" or item.startswith("bound_") else np.nan


def _with_known_labels(
    item: Item, table: pl.DataFrame, known: dict[str, set[Any]], problems: list[Problem]
) -> pl.DataFrame:
    for column, name in zip(item.columns, item.sets, strict=True):
        if name not in known:
            continue
        labels = known[name]
        if item.name == "historical_emission":  # its two types are read as an emission and a period
            labels = labels | {str(label) for label in known.get(name.removeprefix("type_"), ()) if name != "type_tec"}
        if unknown := set(table[column].to_list()) - labels:
            is_unknown = pl.col(column).is_in(list(unknown))
            problems += _unknown_labels(item, table.filter(is_unknown), column, labels)
            table = table.filter(~is_unknown)
    return table


def _unknown_labels(item: Item, rows: pl.DataFrame, column: str, known: set[Any]) -> Iterator[Problem]:
    """One problem for each label, at the first row that uses it."""

    def cause(row: dict[str, Any]) -> str:
        label, others = row[column], row["uses"] - 1
        also = f" It is used in {others} more row{'s' * (others > 1)}." if others else ""
        hint = did_you_mean(label, sorted(known), 0.7) if isinstance(label, str) else None
        return f'"{label}" is not in the set {item.sets[item.columns.index(column)]}.{also} {hint or ""}'.strip()

    firsts = rows.with_columns(uses=pl.len().over(column)).unique(column, keep="first", maintain_order=True)
    return problems_at(item, firsts, cause, column)


def _without_repeats(item: Item, table: pl.DataFrame) -> pl.DataFrame:
    """A set may list a member twice. Of a parameter's rows with the same labels the last holds, as in MESSAGEix."""
    index = list(item.columns)
    if not index:
        return table.tail(1)
    if not table[index].is_duplicated().any():
        return table
    if not item.is_parameter:
        return table.unique(index, keep="first", maintain_order=True)
    is_last = pl.struct(index).is_last_distinct()
    place = pl.format("line {} of {}", "row", "sheet") if "sheet" in table.columns else pl.lit("a later row")
    lasts = {"last": place.last().over(index), "holds": pl.col("value").last().over(index)}
    replaced = table.with_columns(**lasts).filter(~is_last)
    if "sheet" not in table.columns:  # Notebooks often repeat a row as it is, by making one for each vintage.
        replaced = replaced.filter(pl.col("value") != pl.col("holds"))
    # Those that change a value come first, since only one is shown.
    replaced = replaced.sort(pl.col("value") == pl.col("holds"), maintain_order=True)
    cause = "its labels are repeated in {last}. The last row holds, as in MESSAGEix: {holds:g}, in place of {value:g}."
    warn_at(item, replaced, cause.format_map)
    return table.filter(is_last)


def warn_at(item: Item, rows: pl.DataFrame, cause: Callable[[dict[str, Any]], str]) -> None:
    """Log one warning, at the first of some rows of an item, with the count of the others."""
    for problem in problems_at(item, rows.head(1), cause):
        others = len(rows) - 1
        logger.warning("%s%s", problem, f" {others} more row{'s are' if others > 1 else ' is'} alike." * (others > 0))
