"""Sparse tables in a Dataset, and MESSAGEix results as one Dataset for each period.

A table ``ACT`` is a variable of that name along a dimension ``ACT_row``. Its other columns lie along the same
dimension, with the table's name in front: ``ACT_technology``, ``ACT_year_act``, ``ACT_unit``.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import polars as pl
import xarray as xr

#: The attribute ``kind`` of MESSAGEix results
MESSAGE_RESULTS = "message"

_ROW = "_row"
_PERIOD_COLUMNS = ("year_act", "year", "year_rel", "year_vtg")


def stacked(tables: Iterable[tuple[str, str, pl.DataFrame]]) -> xr.Dataset:
    """A Dataset from tables, each with its name and meaning. A table with no rows is left out."""
    values, labels = {}, {}
    for name, meaning, table in tables:
        if table.is_empty():
            continue
        units = table["unit"].unique().to_list() if "unit" in table.columns else ["1"]
        unit = units[0] if len(units) == 1 else f"see {name}_unit"
        for column in table.iter_columns():
            if column.name == "value":
                values[name] = _along(name, column, meaning, unit)
            elif column.name == "mrg":
                values[f"{name}_mrg"] = _along(name, column, f"reduced cost of {name}", "objective per unit")
            else:
                labels[f"{name}_{column.name}"] = _along(name, column, column.name, "")
    return xr.Dataset(values, labels)


def _along(name: str, column: pl.Series, meaning: str, unit: str) -> xr.Variable:
    attrs = {"long_name": meaning, "units": unit}
    return xr.Variable(name + _ROW, column.to_numpy(writable=True), attrs, fastpath=True)


def table_names(dataset: xr.Dataset) -> list[str]:
    return [str(name) for name in dataset.data_vars if f"{name}{_ROW}" in dataset.dims]


def table_in(dataset: xr.Dataset, name: str) -> pl.DataFrame:
    """One table of a Dataset, with the variable itself as the column ``value``."""
    return pl.DataFrame(
        _series("value" if key == name else str(key).removeprefix(f"{name}_"), variable.values)
        for key, variable in dataset.variables.items()
        if variable.dims == (name + _ROW,)
    )


def _series(name: str, values: np.ndarray) -> pl.Series:
    if values.dtype.kind in "iufb":
        return pl.Series(name, values)
    return pl.Series(name, values.tolist(), pl.String, strict=False)


def period_column(columns: Iterable[str]) -> str:
    """The column that says to which period's results a row belongs."""
    return min(set(columns) & set(_PERIOD_COLUMNS), key=_PERIOD_COLUMNS.index)


def split_periods(results: xr.Dataset) -> Iterator[tuple[int, xr.Dataset]]:
    """Each period with its own results."""
    periods = {}
    for name in table_names(results):
        column = period_column(column for column in _PERIOD_COLUMNS if f"{name}_{column}" in results.variables)
        periods[name + _ROW] = results.variables[f"{name}_{column}"].values
    for position, year in enumerate(results["year"].values.tolist()):
        rows = {dim: np.flatnonzero(period == year) for dim, period in periods.items()}
        yield year, results.isel(rows | {"year": [position]}).drop_dims(d for d in rows if not len(rows[d]))


def join_periods(periods: Sequence[xr.Dataset]) -> xr.Dataset:
    """The results of several periods as one Dataset: the reverse of ``split_periods``."""
    parts: dict[str, list[xr.Variable]] = {}
    for period in periods:
        for name, variable in period.variables.items():
            parts.setdefault(str(name), []).append(variable)
    joined = {
        name: xr.Variable.concat(each, str(each[0].dims[0])) if each[0].dims else each[0]
        for name, each in parts.items()
    }
    labels = {str(name) for period in periods for name in period.coords}
    return xr.Dataset(joined, attrs=periods[0].attrs).set_coords(labels)
