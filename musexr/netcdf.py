"""Reading and writing NetCDF files: the only module that opens one.

No file stays open between reads, so a file may be replaced at any time, on Windows too. netCDF4 is given a file's
bytes and not its path: HDF5 crashes on the strings of a file that is open twice, and on Windows it garbles paths that
are not ASCII.
"""

import errno
import math
import mmap
import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any
from uuid import uuid4

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.files import atomic_path

#: The arguments of ``createVariable`` for a variable that is worth compressing
COMPRESSED: dict[str, Any] = {"compression": "zlib", "complevel": 1, "shuffle": False}

_COMPRESS_FROM_BYTES = 8 * 2**10
#: A larger file is mapped into memory, so that only the parts that are needed are read.
_MAP_FROM_BYTES = 4 * 2**20
_BLOCK_BYTES = 64 * 2**20
_PACKING = {"scale_factor", "add_offset", "missing_value", "_FillValue", "dtype", "calendar"}


class DamagedFileError(ModelError):
    """A file is not NetCDF, or is damaged."""


@cache
def _lock() -> AbstractContextManager[Any]:
    """Return the lock of xarray's stores. netCDF4 is not thread-safe, and ``to_netcdf`` may be reading from us."""
    empty_file = b"CDF\x01".ljust(1024, b"\0")
    with xr.backends.NetCDF4DataStore.open(empty_file) as store:
        return store.lock


@contextmanager
def _opened(path: Path) -> Iterator[netCDF4.Dataset]:
    """Open a file to read its values as they are stored. One that is absent or forbidden raises ``OSError``."""
    with path.open("rb") as raw:
        is_large = os.fstat(raw.fileno()).st_size >= _MAP_FROM_BYTES
        data: Any = mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) if is_large else raw.read().ljust(4096, b"\0")
    try:
        with _lock(), netCDF4.Dataset("memory", memory=data) as file:
            file.set_auto_maskandscale(False)
            file.set_auto_chartostring(False)
            yield file
    except ModelError:
        raise
    except (OSError, RuntimeError, ValueError, LookupError, TypeError, AttributeError) as error:
        problem = Problem(path.name, "it is not a NetCDF file, or it is damaged.")
        raise DamagedFileError([problem], str(path)) from error
    finally:
        if is_large:
            with suppress(BufferError):  # netCDF4 does not let go of what it has failed to open.
                data.close()


def read_attributes(path: Path) -> dict[str, Any]:
    """Return a file's global attributes."""
    with _opened(path) as file:
        return _attributes(file)


def load_netcdf(path: Path, *, most_cells: float = math.inf) -> xr.Dataset:
    """Read a file whole. Raises ``ModelError`` if it is damaged, or if a variable has more than ``most_cells``."""
    return open_netcdf(path, lazy=lambda name, dims: False, most_cells=most_cells)


def open_netcdf(
    path: Path,
    *,
    lazy: Callable[[str, tuple[str, ...]], bool],
    skip: Callable[[dict[str, Any]], Collection[str]] = lambda attrs: (),
    most_cells: float = math.inf,
) -> xr.Dataset:
    """Read a file, but for the numbers that are ``lazy``, given their name and dimensions: those become dask arrays.

    ``skip`` is given the file's attributes, and names the variables to leave out.
    """
    with _opened(path) as file:
        attrs, version = _attributes(file), _version(file, path)
        stored = {name: each for name, each in file.variables.items() if name not in skip(attrs)}
        if too_large := [name for name, each in stored.items() if math.prod(each.shape) > most_cells]:
            raise ModelError(
                [Problem(name, f"it has more than {most_cells:,} values.") for name in too_large], str(path)
            )
        own = {name: _attributes(each) for name, each in stored.items()}
        labels = {
            *file.dimensions,
            *(n for each in (attrs, *own.values()) for n in each.pop("coordinates", "").split()),
        }
        variables = {}
        for name, each in stored.items():
            dims = each.dimensions
            if each.dtype is str:
                values = np.asarray(each[...], dtype=str if name in dims else object)
            elif each.dtype == "S1" and dims:
                values, dims = _text(each[...], own[name].pop("_Encoding", "utf-8")), dims[:-1]
            elif name not in labels and each.size and dims and lazy(name, dims):
                values = _dask_array(_Loader(path.absolute(), version, name), each.shape, each.dtype)
            else:
                values = np.asarray(each[...])
            variables[name] = xr.Variable(dims, values, own[name], fastpath=True)
        variables = {name: _unpacked(each) for name, each in variables.items()}
        coords = {name: variables.pop(name) for name in list(variables) if name in labels}
        return xr.Dataset(variables, coords, attrs)


def _attributes(owner: netCDF4.Dataset | netCDF4.Variable) -> dict[str, Any]:
    attrs = {name: owner.getncattr(name) for name in owner.ncattrs()}
    if (fill := attrs.get("_FillValue")) != fill:
        del attrs["_FillValue"]
    return {name: value.item() if isinstance(value, np.generic) else value for name, value in attrs.items()}


def _unpacked(variable: xr.Variable) -> xr.Variable:
    """Undo the CF conventions' ways to store missing values, scaled numbers, flags and dates."""
    if _PACKING.isdisjoint(variable.attrs):
        return variable
    dates = "calendar" in variable.attrs
    return xr.decode_cf(xr.Dataset({"_": variable}), decode_times=dates, decode_timedelta=False).variables["_"]


def _text(characters: np.ndarray, encoding: str) -> np.ndarray:
    encoded = np.ascontiguousarray(characters).view(f"S{characters.shape[-1]}").ravel()
    codes, distinct = pd.factorize(encoded.astype(object))
    return np.array([each.decode(encoding) for each in distinct], dtype=object)[codes].reshape(characters.shape[:-1])


def _version(file: netCDF4.Dataset, path: Path) -> object:
    """Return what tells a file from one that takes its place."""
    status = path.stat()
    return getattr(file, "run_id", None) or (status.st_size, status.st_mtime_ns)


@dataclass(frozen=True)
class _Loader:
    """Reads part of a variable later, provided that the file has not been replaced."""

    path: Path
    version: object
    name: str

    def __call__(self, bounds: np.ndarray) -> np.ndarray:
        with _opened(self.path) as file:
            if _version(file, self.path) != self.version:
                cause = "another run has replaced the file since it was opened."
                raise ModelError([Problem(self.path.name, cause, hint="Open it again.")], str(self.path.parent))
            return file.variables[self.name][tuple(slice(*each) for each in bounds.tolist())]


def _dask_array(loader: _Loader, shape: tuple[int, ...], dtype: np.dtype) -> Any:
    """Read a variable in blocks along its first axis, and along its second if one step of the first is too large."""
    import dask.array  # Slow to import, and writing does without it.

    chunks: list[tuple[int, ...]] = [(size,) for size in shape]
    for axis, size in enumerate(shape[:2]):
        step = _BLOCK_BYTES // (math.prod(shape[axis + 1 :]) * dtype.itemsize)
        chunks[axis] = tuple(min(max(step, 1), size - start) for start in range(0, size, max(step, 1)))  # type: ignore[call-overload]
        if step:
            break
    edges, name = [np.cumsum([0, *sizes]) for sizes in chunks], f"{loader.name}-{uuid4().hex}"
    graph = {
        (name, *block): (loader, np.array([edge[place : place + 2] for edge, place in zip(edges, block, strict=True)]))
        for block in np.ndindex(*map(len, chunks))
    }
    return dask.array.Array(graph, name, chunks, meta=np.zeros((0,) * len(shape), dtype))


def write_netcdf(dataset: xr.Dataset, path: Path, more: Callable[[netCDF4.Dataset], None] | None = None) -> None:
    """Write a Dataset whole or not at all, in a form that plain ``xarray.open_dataset`` reads.

    ``more`` may add variables piece by piece, with netCDF4's own calls. It must not read another NetCDF file.
    """
    stacked = [dim for dim, index in dataset.indexes.items() if dim in dataset.dims and index.nlevels > 1]
    dataset = dataset.reset_index(stacked) if stacked else dataset
    # Lazy values are read first, since reading takes the lock too.
    variables = {str(name): _storable(str(name), each) for name, each in dataset.variables.items()}
    labels = " ".join(str(name) for name in dataset.coords if name not in dataset.dims)
    attrs = _storable_attributes(dataset.attrs) | ({"coordinates": labels} if labels else {})
    with atomic_path(path) as partial, _ascii_path(partial) as plain:
        plain.touch()  # HDF5 gives one reason for every failure; this gives the true one.
        try:
            with _lock(), netCDF4.Dataset(plain, "w") as file:
                _fill(file, variables, attrs)
                if more is not None:
                    more(file)
        except (RuntimeError, OSError) as error:
            raise _true_cause(plain, path, error) from error


def _fill(file: netCDF4.Dataset, variables: dict[str, xr.Variable], attrs: dict[str, Any]) -> None:
    file.setncatts(attrs)
    for dim, size in {dim: size for each in variables.values() for dim, size in each.sizes.items()}.items():
        file.createDimension(str(dim), size)
    # Defining everything before writing anything spares netCDF a pass over the file's metadata for each variable.
    for name, each in variables.items():
        kind = str if each.dtype == object else each.dtype
        storage = COMPRESSED if kind is not str and each.nbytes >= _COMPRESS_FROM_BYTES else {}
        file.createVariable(name, kind, tuple(map(str, each.dims)), **storage).setncatts(each.attrs)
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    for name, each in variables.items():
        if each.size:
            file.variables[name][...] = each.values


def _storable(name: str, variable: xr.Variable) -> xr.Variable:
    """Put a variable's values in a type that NetCDF has."""
    if variable.dtype.kind == "M":
        variable = xr.coders.CFDatetimeCoder().encode(variable.to_base_variable())
    values, dims, attrs = variable.values, variable.dims, _storable_attributes(variable.attrs)
    if values.dtype.kind == "b":
        values, attrs = values.astype(np.int8), attrs | {"dtype": "bool"}
    elif values.dtype.kind not in "iuf":
        codes, distinct = pd.factorize(values.ravel())
        text = [*map(str, distinct), ""]  # A missing value has the code -1.
        if name in dims or not dims or not values.size:
            values = np.array(text, dtype=object)[codes].reshape(values.shape)
        else:  # Long lists of names are far smaller and faster as characters than as netCDF's strings.
            values = np.array([each.encode() for each in text])[codes].view("S1").reshape(*values.shape, -1)
            dims, attrs = (*dims, f"string{values.shape[-1]}"), attrs | {"_Encoding": "utf-8"}
    return xr.Variable(dims, values, attrs, fastpath=True)


def _storable_attributes(attrs: dict[Any, Any]) -> dict[str, Any]:
    """A user's own attributes may be anything, and NetCDF holds only text and numbers."""

    def fits(value: object) -> bool:
        if isinstance(value, np.ndarray):
            return value.ndim == 1 and value.dtype.kind in "iuf"
        return isinstance(value, str | Real) and not isinstance(value, bool)

    return {str(name): value if fits(value) else str(value) for name, value in attrs.items()}


@contextmanager
def _ascii_path(path: Path) -> Iterator[Path]:
    """Give a path that netCDF4 can write to on any system. What is written there ends up at ``path``."""
    path = path.absolute()
    places = [] if str(path).isascii() else [tempfile.gettempdir(), os.environ.get("PUBLIC", ""), "/tmp"]
    place = next((each for each in places if each.isascii() and os.access(each, os.W_OK)), None)
    if place is None:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="musexr-", dir=place) as folder:
        yield Path(folder, "file.nc")
        shutil.copyfile(Path(folder, "file.nc"), path)


def _true_cause(partial: Path, path: Path, error: Exception) -> OSError:
    """Find out why HDF5 could not write, by trying to add to the file."""
    try:
        with partial.open("ab") as file:
            file.write(bytes(2**20))
    except OSError as cause:
        return OSError(cause.errno, cause.strerror, str(path))
    return OSError(errno.EIO, f"it could not be written ({error})", str(path))
