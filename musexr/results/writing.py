"""Writing results to a folder: all at once, or year by year while the run goes on."""

import logging
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, Self
from uuid import uuid4

import numpy as np
import polars as pl
import xarray as xr

from musexr.files import atomic_path, locked, replacing, user_path
from musexr.results.csv_files import CsvFiles, write_table
from musexr.results.dataset import run_years, split_years
from musexr.results.folder import CSV_FILES, csv_checksums, earlier_output, year_file
from musexr.results.message import MESSAGE_RESULTS, split_periods
from musexr.results.netcdf import Lists, read_results, write_year
from musexr.results.tables import asset_table, debug_tables, yearly_tables
from musexr.results.variables import FORMAT_VERSION, ROW_YEARS

logger = logging.getLogger(__name__)

Tables = Mapping[str, pl.DataFrame]

#: Years are kept in memory up to this size, so that they need not be read back when the run ends.
_KEPT_BYTES = 32 * 2**20


def write_results(
    results: xr.Dataset, folder: str | os.PathLike[str], *, csv: bool = False, overwrite: bool = False
) -> None:
    """Write ``results`` to a ``folder``: ``results_<year>.nc`` for each year, and with ``csv`` MUSE2's CSV files.

    Raises ``FileExistsError`` if the folder holds the output of another run, unless ``overwrite`` is set. That output,
    and nothing else, is then replaced once the new files are ready. If any of it cannot be, all of it stays.

    >>> import musexr
    >>> results = musexr.dispatch(musexr.read_model("examples/town"), year=2020)
    >>> musexr.write_results(results, "first_year", csv=True)
    """
    folder = user_path(folder)
    _check_writable(results, csv=csv)
    with locked(folder):
        earlier = earlier_output(folder)
        if earlier and not overwrite:
            raise FileExistsError(f"{folder} already holds the results of a run. Pass overwrite=True to replace them.")
        with replacing(folder, earlier) as staging:
            write_years(results, staging, csv=csv)


def write_years(
    results: xr.Dataset, folder: Path, *, csv: bool = False, tables: Iterable[tuple[str, pl.DataFrame]] = ()
) -> None:
    """Write results into a folder that has been made ready for them, with any other ``tables`` as CSV files."""
    is_message = results.attrs.get("kind") == MESSAGE_RESULTS
    split = split_periods if is_message else split_years
    # The lists' lengths come first, and need none of the arrays that may be lazy.
    lazy = [name for name, each in results.data_vars.items() if each.chunks and not is_message]
    lists = Lists().including(*(year for _, year in split(results.drop_vars(lazy))))
    files, written = CsvFiles(folder), []
    if csv:
        try:
            for _, year in split(results):
                files.append(yearly_tables(year))
            files.append({"assets": asset_table(results)})
            files.settle()
        finally:
            written = files.publish()
    for name, table in tables:
        written.append(folder / f"{name}.csv")
        with atomic_path(written[-1]) as partial:
            table.write_csv(partial)
    stamp = _stamp(run_years(results)) | ({CSV_FILES: csv_checksums(written)} if written or not is_message else {})
    for _, year in split(results):
        _write(year, folder, stamp, lists.including(year))


def _stamp(years: Iterable[int]) -> dict[str, Any]:
    """Return the attributes that the yearly files of one run share. Results of an older format get today's."""
    return {"run_id": uuid4().hex, "run_years": " ".join(map(str, years)), "format_version": FORMAT_VERSION}


def _path(folder: Path, year: xr.Dataset) -> Path:
    return folder / year_file(int(year.variables["year"].values[0]))


def _write(year: xr.Dataset, folder: Path, stamp: dict[str, Any], lists: Lists) -> None:
    stamped = year.copy()
    stamped.attrs = {name: value for name, value in year.attrs.items() if name not in ("status", "missing_years")}
    stamped.attrs |= stamp
    write_year(stamped, _path(folder, year), lists)


def _check_writable(results: xr.Dataset, *, csv: bool) -> None:
    is_message = results.attrs.get("kind") == MESSAGE_RESULTS
    needed = {"year"} if is_message else {"year", "region", "asset", "commodity", "timeslice", *ROW_YEARS}
    if lacking := sorted(needed - set(results.dims)):
        raise ValueError(
            f"These are not the results of one run: they lack the dimension {', '.join(lacking)}. To write a part "
            "of the results, select with lists, as in sel(year=[2030]), or use to_netcdf."
        )
    if is_message and csv:
        raise ValueError("MUSE2's CSV files cannot hold MESSAGEix results. `musexr plan` writes its own tables.")


class ResultsWriter:
    """Writes each year on a thread, so that the next can be solved meanwhile.

    However the ``with`` block ends, the folder is left with the same finished years in every file. The yearly files
    are then written again with all the run's assets, which were not known before, so that xarray can join them.
    """

    def __init__(self, folder: Path, years: Iterable[int], *, csv: bool, debug: bool = False) -> None:
        self._folder, self._csv, self._debug = folder, csv, debug
        self._stamp, self._files, self._lists = _stamp(years), CsvFiles(folder), Lists()
        #: Each finished year by its file, or None if it has to be read back
        self._finished: dict[Path, xr.Dataset | None] = {}
        self._last: xr.Dataset | None = None
        self._bytes = 0
        self._thread = ThreadPoolExecutor(1, "musexr-writer")
        self._pending: Future[None] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._thread.shutdown()
            self._finish()
        finally:
            self._wait()

    def add(self, year: xr.Dataset, debug: Tables | None = None) -> None:
        """Start writing the next year. Raises the error, if any, that writing the year before met with."""
        self._wait()
        self._pending = self._thread.submit(self._write, year, debug or {})

    def add_debug(self, debug: Tables) -> None:
        """Add the debug rows of a year that could not be solved."""
        self._wait()
        self._files.append(debug if self._last is None else debug_tables(self._last, debug))
        self._files.settle()

    def _wait(self) -> None:
        pending, self._pending = self._pending, None
        if pending is not None:
            pending.result()

    def _write(self, year: xr.Dataset, debug: Tables) -> None:
        if self._csv:
            self._files.append(yearly_tables(year))
        if self._debug:
            self._files.append(debug_tables(year, debug))
        lists = self._lists.including(year)
        _write(year, self._folder, self._stamp, lists)
        self._files.settle()
        self._last, self._lists, self._bytes = year, lists, self._bytes + year.nbytes
        self._finished[_path(self._folder, year)] = year if self._bytes <= _KEPT_BYTES else None

    def _finish(self) -> None:
        written = self._files.publish()
        if self._last is None:
            return
        if self._csv:
            written.append(self._folder / "assets.csv")
            write_table(asset_table(self._last), written[-1])
        stamp = self._stamp | {CSV_FILES: csv_checksums(written)}
        try:
            # The last year has its final shape already, but one file at least must hold the checksums.
            for path, kept in list(self._finished.items())[: max(len(self._finished) - 1, 1)]:
                year = read_results(path, lazy=False) if kept is None else kept
                _write(_widened(year, self._last), self._folder, stamp, self._lists)
        except OSError as error:
            logger.warning("The results are whole, but only open_results can join their yearly files: %s", error)


def _widened(year: xr.Dataset, last: xr.Dataset) -> xr.Dataset:
    """Give a year the assets and variables of a later one. An asset has zeros before it is built."""
    variables = dict(year.variables)
    for name, latest in last.variables.items():
        own = variables.get(name)
        if not ROW_YEARS.keys().isdisjoint(latest.dims):
            continue
        if "year" not in latest.dims:
            variables[name] = latest
        elif own is None:
            blank = np.full(latest.shape, 0.0 if "asset" in latest.dims else np.nan)
            variables[name] = xr.Variable(latest.dims, blank, latest.attrs)
        elif "asset" in own.dims:
            lacking = [(0, wanted - size) for size, wanted in zip(own.shape, latest.shape, strict=True)]
            variables[name] = xr.Variable(own.dims, np.pad(own.values, lacking), own.attrs)
    coords = {name: variables.pop(name) for name in list(variables) if name in last.coords or name in year.coords}
    return xr.Dataset(variables, coords, year.attrs)
