"""A checked model's settings and tables as plain values, ready for files or DataFrames."""

from typing import Any

import xarray as xr

from musexr.inputs.draft import Draft
from musexr.inputs.schema import NAMES_IN_2_2, TABLES, Column
from musexr.inputs.schema.settings import KEYS
from musexr.inputs.schema.variables import VARIABLES
from musexr.inputs.tabulating.rows import Tabulator

Tables = dict[str, tuple[list[str], list[list[object]]]]
_PLAIN_TYPES = {"number": float, "whole": int, "flag": bool}


def model_settings(model: xr.Dataset) -> dict[str, Any]:
    """Return the keys of ``model.toml``."""
    given = {
        name: _PLAIN_TYPES.get(key.kind.form, str)(model.attrs[name])
        for name, key in KEYS.items()
        if name in model.attrs
    }
    return {"milestone_years": model["year"].values.tolist()} | given


def model_tables(model: xr.Dataset, *, for_muse2: bool = True) -> Tables:
    """Return the header and the rows of each table that has rows. An empty cell is ``""``.

    ``for_muse2`` gives them the names that the method's release of MUSE2 reads, and otherwise they have the schema's.
    """
    tabulator = Tabulator(Draft.of(model), for_muse2=for_muse2)
    renamed = NAMES_IN_2_2 if for_muse2 and model.attrs["method"] != "2.1" else {}
    tables = {}
    for name, table in TABLES.items():
        rows = tabulator.rows(name)
        cells = {column.name: _cells([row.get(column.name) for row in rows], column) for column in table.columns}
        header = [
            column.name
            for column in table.columns
            if not column.added or any(cell != "" for cell in cells[column.name])
        ]
        if rows:
            body = [list(row) for row in zip(*(cells[title] for title in header), strict=True)]
            tables[renamed.get(name, name)] = ([renamed.get(title, title) for title in header], body)
    return tables


def _cells(values: list[Any], column: Column) -> list[object]:
    """Return values as plain ones of their column's kind. The default of a column that MUSE2 lacks is left out."""
    default = VARIABLES[column.variable].default if column.added and column.variable else None
    plain = _PLAIN_TYPES.get(column.kind.form, str)
    return ["" if value is None or value != value or value == default else plain(value) for value in values]
