"""Opening ``ensemble.nc`` without holding it open, so that running the ensemble again can replace it on any system."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing  # Not public, but xarray's guide to writing a backend prescribes it

from musexr.ensemble.dataset import KIND
from musexr.netcdf import DamagedFileError, open_netcdf
from musexr.results.netcdf import unreadable

#: An ensemble up to this size is read at once, so that it stays usable after the next run has replaced its file.
_READ_AT_ONCE_BYTES = 64 * 2**20


def open_ensemble(path: Path, *, chunked: bool = True) -> xr.Dataset:
    """Open an ensemble's file. The arrays of a large one are read when they are needed.

    They are dask arrays if ``chunked``. Otherwise this process reads them, whichever dask cluster is the default.
    """
    try:
        ensemble = open_netcdf(path, lazy=lambda name, dims: "scenario" in dims and len(dims) > 1)
    except DamagedFileError as error:
        raise unreadable(path, "the file is damaged or is not NetCDF.", "Run the ensemble again.") from error
    if ensemble.attrs.get("kind") != KIND:
        raise unreadable(path, "this is not an ensemble of musexr.")
    lazy = [name for name, array in ensemble.data_vars.items() if array.chunks]
    if ensemble.nbytes <= _READ_AT_ONCE_BYTES:
        ensemble.load(scheduler="synchronous")
        return ensemble.assign({name: ensemble.variables[name].chunk() for name in lazy if chunked})
    for name in () if chunked else lazy:
        variable = ensemble.variables[name]
        ensemble[name] = variable.dims, indexing.LazilyIndexedArray(_LocalArray(variable.data)), variable.attrs
    return ensemble


class _LocalArray(BackendArray):
    """A dask array whose parts are computed in this process, since a cluster's workers may not see the file."""

    def __init__(self, array: Any) -> None:
        self._array, self.shape, self.dtype = array, array.shape, array.dtype

    def __getitem__(self, key: Any) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple) -> np.ndarray:
        return np.asarray(self._array[key].compute(scheduler="synchronous"))
