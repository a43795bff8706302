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
    """A Dataset from tables, each with its name and meaning."""
    values, labels = {}, {}
    for name, meaning, table in tables:
        units = table["unit"].unique().to_list() if "unit" in table.columns else []
        unit = "".join(units) if len(units) <= 1 else f"see {name}_unit"
        for column in table.iter_columns():
            if column.name == "value":
                values[name] = _along(name, column, meaning, unit)
            elif column.name == "mrg":
                values[f"{name}_mrg"] = _along(name, column, f"marginal of {name}", "objective per unit")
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


def period_column(columns: Iterable[str]) -> str | None:
    """The column that says to which period's results a row belongs, if there is one."""
    return min(set(columns) & set(_PERIOD_COLUMNS), key=_PERIOD_COLUMNS.index, default=None)


def _periods_along(results: xr.Dataset) -> dict[str, np.ndarray]:
    """For each dimension that is split by period, the period of each of its entries."""
    periods = {"year": results.variables["year"].values}
    for name in table_names(results):
        if column := period_column(each for each in _PERIOD_COLUMNS if f"{name}_{each}" in results.variables):
            periods[name + _ROW] = results.variables[f"{name}_{column}"].values
    return periods


def split_periods(results: xr.Dataset) -> Iterator[tuple[int, xr.Dataset]]:
    """Each period with its own results. What has no period goes with each, and an empty table with the first."""
    periods = _periods_along(results)
    for position, year in enumerate(periods["year"].tolist()):
        rows = {dim: np.flatnonzero(period == year) for dim, period in periods.items()}
        unused = [dim for dim in rows if not len(rows[dim]) and (position or len(periods[dim]))]
        yield year, results.drop_dims(unused).isel({dim: rows[dim] for dim in rows if dim not in unused})


def join_periods(periods: Sequence[xr.Dataset]) -> xr.Dataset:
    """The results of several periods as one Dataset: the reverse of ``split_periods``."""
    split = {dim for period in periods for dim in _periods_along(period)}
    parts: dict[str, list[xr.Variable]] = {}
    for period in periods:
        for name, variable in period.variables.items():
            parts.setdefault(str(name), []).append(variable)
    joined = {}
    for name, each in parts.items():
        dim = next((str(dim) for dim in each[0].dims if dim in split), None)
        joined[name] = xr.Variable.concat(each, dim) if dim else each[0]
    labels = {str(name) for period in periods for name in period.coords}
    return xr.Dataset(joined, attrs=periods[0].attrs).set_coords(labels)
