"""Between the pandas frames, keys and filters of message_ix's methods, and a scenario's tables."""

from collections.abc import Collection, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import polars as pl

from musexr.errors import ModelError, Problem
from musexr.inputs.findings import did_you_mean
from musexr.message.schema import DECLARED, Item

Filters = Mapping[str, Any] | None
#: The unit of a row that is given none, as in message_ix
NO_UNIT = "???"


def refusal(call: str, argument: str, cause: str, hint: str | None = None) -> ModelError:
    """The error for a bad argument of a call such as ``add_par("demand")``."""
    return ModelError([Problem(argument, cause, hint=hint)], call)


def make_df(name: str | Mapping[str, Any] | pd.DataFrame | pd.Series, **data: Any) -> pd.DataFrame:
    """Make the table that ``add_par`` takes for a parameter, or ``add_set`` for an indexed set.

    Each keyword is a column: one value for all rows, or a list with one for each. A column that is not given is left
    empty. As in message_ix, a keyword that is no column is ignored, so that one dict of labels can serve many items.
    Older notebooks give a dict or a table of columns in place of ``name``, which the keywords add to or replace.

    >>> from musexr.message import make_df
    >>> make_df("interestrate", year=[2030, 2040], value=0.05, unit="-", node="North")
       year  value unit
    0  2030   0.05    -
    1  2040   0.05    -
    """
    if isinstance(name, Mapping | pd.DataFrame | pd.Series):
        return _frame({**dict(name), **data}, "make_df")
    if not isinstance(name, str) or name not in DECLARED:
        hint = did_you_mean(name, list(DECLARED)) if isinstance(name, str) else "Give the name of an item first."
        raise refusal("make_df", "name", f"{str(name)[:60]!r} is not a parameter or a set of MESSAGEix.", hint)
    return _frame({column: data.get(column) for column in DECLARED[name].types}, f'make_df("{name}")')


def is_many(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str) and getattr(given, "ndim", 1) > 0


def as_list(given: Any) -> list[Any]:
    """A list of the members of a collection, or of one thing alone."""
    return list(given) if is_many(given) else [given]


def _frame(columns: Mapping[str, Any], call: str) -> pd.DataFrame:
    """A frame from lists of one length and single values. Series are matched by position, not by their index."""
    lists = {name: list(column) for name, column in columns.items() if is_many(column)}
    lengths = {len(column) for column in lists.values()} or {1}
    if len(lengths) > 1:
        found = ", ".join(f"{name} has {len(column)}" for name, column in lists.items())
        raise refusal(call, ", ".join(lists), f"the lists must be equally long, but {found}.")
    # The frame keeps the index of its Series, so that arithmetic with them lines up.
    index = next((column.index for column in columns.values() if isinstance(column, pd.Series)), range(*lengths))
    return pd.DataFrame({**columns, **lists}, index=index)


def labels_from(item: Item, key: Any, call: str) -> pd.DataFrame:
    """The rows that a key stands for: a frame or a dict of columns, one row's labels, or a list of such rows."""
    columns = list(item.columns)
    if isinstance(key, pl.DataFrame):
        key = key.to_dict(as_series=False)
    if isinstance(key, Mapping):
        key = _frame(key, call)
    if isinstance(key, pd.DataFrame):
        if any(name in columns and name not in key.columns for name in key.index.names):
            key = key.reset_index()
        if len(columns) == 1 == key.shape[1] and not item.is_parameter:
            key = key.set_axis(columns, axis="columns")
        if key.columns.has_duplicates:
            raise refusal(call, str(key.columns[key.columns.duplicated()][0]), "two columns have this name.")
        if missing := [column for column in columns if column not in key.columns]:
            raise refusal(call, "key", f"the table lacks {', '.join(missing)}.", f"It needs {', '.join(columns)}.")
        return key
    if not columns and key is None:
        return pd.DataFrame(index=range(1))
    given = as_list(key)
    rows = [as_list(row) for row in given] if len(columns) == 1 or all(map(is_many, given)) else [given]
    if wrong := [row for row in rows if len(row) != len(columns)]:
        cause = f"{wrong[0]!r} is not one label for each of the columns {', '.join(columns)}."
        raise refusal(call, "key", cause)
    return pd.DataFrame(rows, columns=columns, dtype=object)


def table_from(item: Item, key: Any, call: str, value: Any = None, unit: Any = None) -> pl.DataFrame:
    """The rows to add to an item, not yet checked: labels as text, and values as numbers."""
    frame = labels_from(item, key, call)
    columns = {column: as_text(frame[column]) for column in item.columns}
    if not item.is_parameter:
        return pl.DataFrame(columns)
    if value is not None and "value" in frame and frame["value"].notna().any():
        raise refusal(call, "value", "the table has values already.", "Give them in the table or as value, not both.")
    if value is None and "value" not in frame:
        raise refusal(call, "value", "there is none.", "Give a value, or a table with the column value.")
    values = frame["value"] if value is None else _for_each(value, len(frame), call, "value")
    units = as_text(frame["unit"]) if "unit" in frame else pl.Series([None] * len(frame), dtype=pl.String)
    if unit is not None:
        units = units.fill_null(as_text(_for_each(unit, len(frame), call, "unit")))
    if values.dtype.kind in "iuf":
        columns["value"] = pl.Series(values.to_numpy(float, na_value=np.nan, copy=True))
    else:
        columns["written"] = as_text(values)
        columns["value"] = columns["written"].cast(pl.Float64, strict=False).fill_null(np.nan)
    return pl.DataFrame(columns | {"unit": units.fill_null(NO_UNIT)})


def _for_each(given: Any, count: int, call: str, argument: str) -> pd.Series:
    each = as_list(given)
    if len(each) not in (1, count):
        raise refusal(call, argument, f"there are {len(each)} for {count} keys.", "Give one, or one for each key.")
    return pd.Series(each * count if len(each) == 1 else each)


def as_text(labels: Any) -> pl.Series:
    """Labels as a workbook would hold them: 2020.0 is "2020", spaces around them go, and a blank is null."""

    def text(label: Any) -> str | None:
        if label is None or label is pd.NA or (isinstance(label, Real) and label != label):
            return None
        return (repr(float(label)).removesuffix(".0") if isinstance(label, float) else str(label)).strip() or None

    return pl.Series([text(label) for label in labels.tolist()], dtype=pl.String)


def filtered(table: pl.DataFrame, filters: Filters, columns: Collection[str], call: str) -> pl.DataFrame:
    """Keep the rows that have, in each column of ``filters``, its label or one of its labels."""
    if filters is not None and not isinstance(filters, Mapping):
        raise refusal(call, "filters", "it must be a dict from columns to labels.")
    for column, labels in (filters or {}).items():
        if column not in columns:
            raise refusal(call, "filters", f'there is no column "{column}".', f"It has {', '.join(columns) or 'none'}.")
        wanted = as_text(pd.Series(as_list(labels), dtype=object))
        table = table.filter(pl.col(column).cast(pl.String).is_in(wanted.to_list()))
    return table


def as_pandas(table: pl.DataFrame) -> pd.DataFrame:
    """A copy that the user may change."""
    return pd.DataFrame({column.name: column.to_numpy(writable=True) for column in table})
