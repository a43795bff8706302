"""Replacing files so that they appear whole or not at all, and opening those that may have been replaced."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

PARTIAL_SUFFIX = ".partial"


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Give a temporary path beside ``path``, which takes its place once the block has finished without error."""
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL_SUFFIX}")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def open_netcdf(path: Path) -> "xr.Dataset":
    """Open a file lazily, on a handle of its own.

    Given a path, xarray shares the handle of any Dataset that is still open on it, though the file has been replaced.
    """
    import netCDF4
    import xarray as xr
    from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

    opener: Any = netCDF4.Dataset  # Its stubs say that close returns something, which xarray's types refuse.
    file = xr.backends.CachingFileManager(opener, str(path.resolve()), mode="r", lock=NETCDF4_PYTHON_LOCK)
    return xr.open_dataset(xr.backends.NetCDF4DataStore(file, mode="r"), decode_times=False)


def load_netcdf(path: Path) -> "xr.Dataset":
    """Read a file whole, and close it."""
    with open_netcdf(path) as dataset:
        return dataset.load()


def user_path(path: str | os.PathLike[str]) -> Path:
    """Return a path that a user gave, with ``~`` as the home folder. Python and Windows' shells leave it as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on a name such as ~$model.xlsx)
