"""One year's results as a NetCDF file that plain ``xarray.open_dataset`` reads.

netCDF4 is used directly, since only so can the empty part of ``flow`` be left unwritten.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from musexr.errors import ModelError, Problem
from musexr.files import atomic_path
from musexr.results.flow import FlowPlaces
from musexr.results.variables import FORMAT_VERSION, VARIABLES
from musexr.results.yearly import assembled

# Compression costs more than it saves below this size.
_COMPRESS_FROM_BYTES = 8 * 2**10
_FLOW_CHUNK_BYTES = 32 * 2**10
_COMPRESSED: dict[str, Any] = {"compression": "zlib", "complevel": 1, "shuffle": False}


def write_year(year: xr.Dataset, path: Path) -> None:
    """Write a Dataset whole or not at all. If it has a list of flows, the file has the dense ``flow`` as well."""
    with atomic_path(path) as partial:
        partial.touch()  # HDF5 gives one reason for every failure; this gives the true one.
        try:
            with NETCDF4_PYTHON_LOCK, netCDF4.Dataset(partial, "w") as file:
                _fill(file, year)
        except (RuntimeError, OSError) as error:
            raise _true_cause(partial, path, error) from error


def _fill(file: netCDF4.Dataset, year: xr.Dataset) -> None:
    labels = " ".join(str(name) for name in year.coords if name not in year.dims)
    file.setncatts(year.attrs | ({"coordinates": labels} if labels else {}))
    for dim, size in year.sizes.items():
        file.createDimension(str(dim), size)
    # Defining everything before writing anything spares netCDF a pass over the file's metadata for each variable.
    defined = [_define(file, str(name), variable) for name, variable in year.variables.items()]
    flow = _define_flow(file, year) if "flow_amount" in year else None
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    for target, values in defined:
        if values.size:
            target[...] = values
    if flow is not None:
        _write_flow(flow, year)


def _define(file: netCDF4.Dataset, name: str, variable: xr.Variable) -> tuple[netCDF4.Variable, np.ndarray]:
    values, dims, attrs = variable.values, tuple(map(str, variable.dims)), variable.attrs
    kind: Any = values.dtype
    if values.dtype.kind == "b":
        values, kind = values.astype(np.int8), np.int8
    elif values.dtype.kind in "OUT" and (name in dims or not dims or not values.size):
        values, kind = values.astype(object), str
    elif values.dtype.kind in "OUT":
        # Long lists of names are far smaller and faster as characters than as netCDF's strings.
        values, kind, attrs = _characters(values), "S1", attrs | {"_Encoding": "utf-8"}
        dims = (*dims, f"string{values.shape[-1]}")
        if dims[-1] not in file.dimensions:
            file.createDimension(dims[-1], values.shape[-1])
    storage = _COMPRESSED if kind is not str and values.nbytes >= _COMPRESS_FROM_BYTES else {}
    target = file.createVariable(name, kind, dims, **storage)
    target.setncatts(attrs)
    return target, values


def _characters(text: np.ndarray) -> np.ndarray:
    codes, distinct = pd.factorize(text.ravel(), use_na_sentinel=False)
    encoded = np.array([str(each).encode() for each in distinct])
    return encoded[codes].view("S1").reshape(*text.shape, -1)


def _define_flow(file: netCDF4.Dataset, year: xr.Dataset) -> netCDF4.Variable:
    meaning, slices = VARIABLES["flow"], year.sizes["timeslice"]
    assets = max(min(_FLOW_CHUNK_BYTES // (8 * slices), year.sizes["asset"]), 1)
    flow = file.createVariable(
        "flow", "f8", meaning.dims, chunksizes=(1, assets, 1, slices), fill_value=0.0, **_COMPRESSED
    )
    flow.setncatts({"long_name": meaning.long_name, "units": meaning.units})
    return flow


def _write_flow(flow: netCDF4.Variable, year: xr.Dataset) -> None:
    """Write only the chunks in which something flows. The others take no room and read as 0."""
    flow.group().sync()
    flow.delncattr("_FillValue")  # HDF5 now has the fill value; the attribute would make readers turn each 0 into NaN.
    places, amount = FlowPlaces.of(year), year.variables["flow_amount"].values
    size = int(flow.chunking()[1])
    flowing = amount.any(-1) & (places.asset >= 0) & (places.commodity >= 0)
    for commodity in np.unique(places.commodity[flowing]).tolist():
        row = np.flatnonzero(flowing & (places.commodity == commodity))
        own, own_amount = FlowPlaces(places.asset[row], places.commodity[row]), amount[row]
        chunks = np.unique(own.asset // size)
        for run in np.split(chunks, np.flatnonzero(np.diff(chunks) > 1) + 1):
            start, stop = run[0] * size, min((run[-1] + 1) * size, year.sizes["asset"])
            block = own.block(range(start, stop), range(commodity, commodity + 1), own_amount)
            flow[:, start:stop, commodity : commodity + 1, :] = block


def _true_cause(partial: Path, path: Path, error: Exception) -> OSError:
    """Find out why HDF5 could not write, by trying to add to the file."""
    try:
        with partial.open("ab") as file:
            file.write(bytes(2**20))
    except OSError as cause:
        return OSError(cause.errno, cause.strerror, str(path))
    return OSError(f"{path} could not be written: {error}")


def read_year(path: Path) -> xr.Dataset:
    """Open a file, but for ``flow``. Numbers by time slice are read only when they are needed."""
    with _opened(path) as file:
        attrs = _attributes(file)
        _check_format(path, attrs)
        labels = {*file.dimensions, *attrs.pop("coordinates", "").split()}
        variables = {}
        for name, stored in file.variables.items():
            if name == "flow":
                continue
            own, dims = _attributes(stored), stored.dimensions
            if own.pop("_Encoding", None):
                values, dims = _text(stored[...]), dims[:-1]
            elif "timeslice" in dims and name not in labels:
                values = _lazy(path, attrs["run_id"], name, stored)
            else:
                values = np.asarray(stored[...], dtype=str if stored.dtype is str and name in dims else None)
            variables[name] = xr.Variable(dims, values, own, fastpath=True)
    return assembled(variables, labels, attrs)


@contextmanager
def _opened(path: Path) -> Iterator[netCDF4.Dataset]:
    path.open("rb").close()  # A file that is absent or forbidden is not damaged.
    try:
        with NETCDF4_PYTHON_LOCK, netCDF4.Dataset(path) as file:
            file.set_auto_maskandscale(False)
            file.set_auto_chartostring(False)
            yield file
    except (RuntimeError, OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise unreadable(path, f"the file is damaged or is not NetCDF ({reason}).", "Run the model again.") from error


def unreadable(path: Path, cause: str, hint: str | None = None) -> ModelError:
    """Return the error for a results file that cannot be used."""
    return ModelError([Problem(path.name, cause, hint=hint)], f"the results in {path.parent}")


def _check_format(path: Path, attrs: dict[str, Any]) -> None:
    version = attrs.get("format_version")
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        cause = f"its format_version is {version}, and this musexr reads up to {FORMAT_VERSION}."
        raise unreadable(path, cause, "It was written by a newer musexr: upgrade to open it.")
    if version != FORMAT_VERSION or not {"run_id", "run_years"} <= set(attrs):
        raise unreadable(path, "this is not a results file of musexr.")


def _attributes(owner: netCDF4.Dataset | netCDF4.Variable) -> dict[str, Any]:
    attrs = {name: owner.getncattr(name) for name in owner.ncattrs() if name != "_FillValue"}
    return {name: value.item() if isinstance(value, np.generic) else value for name, value in attrs.items()}


def _text(characters: np.ndarray) -> np.ndarray:
    encoded = np.ascontiguousarray(characters).view(f"S{characters.shape[-1]}").ravel()
    codes, distinct = pd.factorize(encoded.astype(object))
    return np.array([each.decode() for each in distinct], dtype=object)[codes].reshape(characters.shape[:-1])


def _lazy(path: Path, run_id: str, name: str, stored: netCDF4.Variable) -> Any:
    import dask.array  # Slow to import, and writing does without it.

    key, place = f"{name}-{path.stem}-{run_id}", (0,) * stored.ndim
    graph = {(key, *place): (_Loader(path.resolve(), run_id, name),)}
    return dask.array.Array(graph, key, [(size,) for size in stored.shape], meta=np.zeros(place, stored.dtype))


class _Loader:
    """Reads a variable later, provided that the file still belongs to the run that was opened."""

    def __init__(self, path: Path, run_id: str, name: str) -> None:
        self.path, self.run_id, self.name = path, run_id, name

    def __call__(self) -> np.ndarray:
        with _opened(self.path) as file:
            if getattr(file, "run_id", None) != self.run_id:
                cause = "another run has replaced the file since it was opened."
                raise unreadable(self.path, cause, "Open the results again.")
            return file.variables[self.name][...]
