"""Changing files safely on any system: whole or not at all, and by one command at a time."""

import errno
import os
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

PARTIAL_SUFFIX = ".partial"
LOCK_FILE = ".musexr.lock"
#: The hidden folders in which new files are gathered, and in which old ones wait until the new are in place
STAGING, SET_ASIDE = "results", "replaced"

_CLUTTER = (".ds_store", ".localized", ".directory", "thumbs.db", "desktop.ini", "icon\r", LOCK_FILE)
_IN_USE = "it cannot be replaced. Is it open in another program, such as Excel? Close it and try again"


def user_path(path: str | os.PathLike[str]) -> Path:
    """Return a path that a user gave, with ``~`` as the home folder. Python and Windows' shells leave it as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on a name such as ~$model.xlsx)


def entries(folder: Path) -> list[Path]:
    """List a folder, if there is one, without what file browsers and office programs leave in it unasked."""
    paths = sorted(folder.iterdir()) if folder.is_dir() else []
    return [p for p in paths if p.name.casefold() not in _CLUTTER and not p.name.startswith(("._", "~$", ".~lock."))]


def same_file(one: Path, other: Path) -> bool:
    """Whether two paths lead to one file or folder, whatever their links and, where it does not count, letter case."""
    try:
        return one.samefile(other)
    except OSError:
        return False


def checksum(path: Path) -> str:
    """Return a short checksum of a file, which shows later whether it has been edited."""
    total = 0
    with path.open("rb") as file:
        while block := file.read(2**20):
            total = zlib.crc32(block, total)
    return f"{total:08x}"


def remove(paths: Iterable[Path]) -> None:
    """Delete files and folders. Of a link, only the link goes."""
    for path in paths:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def _hidden(folder: Path, name: str) -> Path:
    return folder / f".{name}.{os.getpid()}{PARTIAL_SUFFIX}"


@contextmanager
def _naming(hidden: Path, path: Path) -> Iterator[None]:
    """Let an error about a hidden file name the path that the user knows."""
    try:
        yield
    except OSError as error:
        if not str(error.filename).startswith((str(hidden), str(hidden.absolute()))):
            raise
        if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
            cause = f"nothing can be written in this folder ({error.strerror})"
            raise OSError(error.errno, cause, str(hidden.parent)) from error
        raise OSError(error.errno, error.strerror, str(path)) from error


def _move(source: Path, target: Path, known_as: Path) -> None:
    try:
        source.replace(target)
    except OSError as error:  # Windows neither moves nor replaces a file that is open.
        cause = _IN_USE if isinstance(error, PermissionError) else error.strerror
        raise OSError(error.errno, cause, str(known_as)) from error


def check_not_in_use(paths: Iterable[Path]) -> None:
    """Raise ``PermissionError`` now for a file that could not be replaced later. Nothing is changed."""
    for path in paths:
        if path.is_file() and os.access(path.parent, os.W_OK):
            _move(path, path, path)


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Give a temporary path beside ``path``, which takes its place once the block has finished without error."""
    partial = _hidden(path.parent, path.name)
    try:
        with _naming(partial, path):
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
        _move(partial, path, path)
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def replacing(folder: Path, old: Iterable[Path]) -> Iterator[Path]:
    """Give a hidden folder to write files in. When the block ends, they take the place of the ``old`` in ``folder``.

    If anything fails, such as an old file that is open in Excel, every old file is where it was.
    """
    staging, aside = _hidden(folder, STAGING), _hidden(folder, SET_ASIDE)
    old = [path for path in old if path not in (staging, aside)]
    with _naming(staging, folder), _naming(aside, folder):
        remove([staging, aside])
        staging.mkdir(parents=True)
    moved: list[tuple[Path, Path]] = []
    try:
        with _naming(staging, folder):
            yield staging
        aside.mkdir()
        moves = [(path, aside / f"{place}-{path.name}", path) for place, path in enumerate(old)]
        moves += [(path, folder / path.name, folder / path.name) for path in sorted(staging.iterdir())]
        for source, target, known_as in moves:
            _move(source, target, known_as)
            moved.append((source, target))
    except BaseException:
        for source, target in reversed(moved):  # If this fails too, what was set aside stays there.
            target.replace(source)
        with suppress(OSError):
            aside.rmdir()
        raise
    else:
        shutil.rmtree(aside, ignore_errors=True)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make a folder, and keep other runs out of it. Raises ``FileExistsError`` if one is writing there.

    The system frees the lock if the process is killed. A folder that was made here and stays empty is removed.
    """
    from filelock import FileLock, Timeout

    made = [each for each in (folder, *folder.parents) if not each.exists()]
    if not made and not folder.is_dir():
        raise FileExistsError(f"{folder} is a file, and the output needs a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    path = folder.absolute() / LOCK_FILE
    lock = FileLock(path, timeout=0, thread_local=False)
    try:
        with _naming(folder / LOCK_FILE, folder):
            lock.acquire()
    except Timeout:
        raise FileExistsError(f"Another run is writing to {folder}. Wait for it, or choose another folder.") from None
    try:
        yield
    finally:
        with suppress(OSError):  # While it is held, so that nobody locks a file that is about to go.
            path.unlink()
        lock.release()
        with suppress(OSError):
            for each in made:
                each.rmdir()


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
    """Read a file whole."""
    from musexr import netcdf

    return netcdf.load_netcdf(path)
