"""linopy variables that lie along one stacked dimension, with a coordinate for each index column."""

from collections.abc import Mapping
from typing import Any

import linopy
import numpy as np
import pandas as pd
import polars as pl
import xarray as xr


def stacked_coordinates(dim: str, index: pl.DataFrame) -> xr.Coordinates:
    """Number the rows of a table along ``dim``, with each of its columns as a coordinate."""
    labels = {column.name: xr.Variable(dim, column.to_numpy(writable=True), fastpath=True) for column in index}
    return xr.Coordinates(labels, indexes={}).assign({dim: pd.RangeIndex(len(index), name=dim)})


class StackedVariable(linopy.Variable):
    """A variable whose ``sel`` takes any of its index columns together, which xarray's does not."""

    __slots__ = ()

    def sel(self, indexers: Mapping[Any, Any] | None = None, **labels: Any) -> linopy.Variable:
        """Keep the entries that have these labels. Each is one label, a list, or a slice with both its ends.

        Raises ``KeyError`` if there is no such entry.
        """
        labels = {**(indexers or {}), **labels}
        columns = [str(name) for name, label in self.coords.items() if label.ndim == 1 and name not in self.dims]
        if not columns or set(labels) & {*self.dims, "method", "tolerance"}:
            return super().sel(**labels)
        labels.pop("drop", None)  # No label becomes a scalar, so there is none to drop.
        if unknown := [name for name in labels if name not in columns]:
            raise KeyError(f"{self.name} has no column {unknown[0]}. Its columns are {', '.join(columns)}.")
        chosen = np.ones(self.size, dtype=bool)
        for name, wanted in labels.items():
            chosen &= _matches(self.coords[name].values, wanted)
        if not chosen.any():
            raise KeyError(f"{self.name} has no entry with {', '.join(f'{k}={v!r}' for k, v in labels.items())}.")
        return self.isel({self.dims[0]: np.flatnonzero(chosen)})


def _matches(labels: np.ndarray, wanted: Any) -> np.ndarray:
    if not isinstance(wanted, slice):
        return pd.Index(labels).isin(list(wanted) if isinstance(wanted, set) else np.ravel(wanted))
    first = labels.min() if wanted.start is None else wanted.start
    last = labels.max() if wanted.stop is None else wanted.stop
    return (first <= labels) & (labels <= last)
