"""Writing results to a folder: all at once, or year by year while the run goes on."""

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Self
from uuid import uuid4

import polars as pl
import xarray as xr

from musexr.files import PARTIAL_SUFFIX
from musexr.results.csv_files import CsvFiles, write_table
from musexr.results.dataset import run_years, split_years
from musexr.results.folder import STAGING, earlier_output, remove, year_file
from musexr.results.message import MESSAGE_RESULTS, split_periods
from musexr.results.netcdf import write_year
from musexr.results.tables import asset_table, debug_tables, yearly_tables
from musexr.results.variables import ROW_YEARS

Tables = Mapping[str, pl.DataFrame]


def write_results(
    results: xr.Dataset, folder: str | os.PathLike[str], *, csv: bool = False, overwrite: bool = False
) -> None:
    """Write ``results_<year>.nc`` for each year, and with ``csv`` MUSE2's CSV files as well.

    Raises ``FileExistsError`` if the folder holds the output of another run, unless ``overwrite`` is set. That output,
    and nothing else, is then removed once the new files are ready.
    """
    folder = Path(folder)
    _check_writable(results, csv=csv)
    earlier = earlier_output(folder)
    if earlier and not overwrite:
        raise FileExistsError(f"{folder} already holds the results of a run. Pass overwrite=True to replace them.")
    staging = folder / f".{STAGING}.{os.getpid()}{PARTIAL_SUFFIX}"
    remove([staging])
    staging.mkdir(parents=True)
    try:
        write_years(results, staging, csv=csv)
        remove(earlier_path for earlier_path in earlier if earlier_path != staging)
        for path in sorted(staging.iterdir()):
            path.replace(folder / path.name)
    finally:
        remove([staging])


def write_years(results: xr.Dataset, folder: Path, *, csv: bool = False) -> None:
    """Write results into a folder that has been made ready for them."""
    split = split_periods if results.attrs.get("kind") == MESSAGE_RESULTS else split_years
    with ResultsWriter(folder, run_years(results), csv=csv) as writer:
        for _, year in split(results):
            writer.add(year)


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

    However the ``with`` block ends, the folder is left with the same finished years in every file.
    """

    def __init__(self, folder: Path, years: Iterable[int], *, csv: bool, debug: bool = False) -> None:
        self._folder, self._csv, self._debug = folder, csv, debug
        self._stamp = {"run_id": uuid4().hex, "run_years": " ".join(map(str, years))}
        self._files = CsvFiles(folder)
        self._last: xr.Dataset | None = None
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
        stamped = year.copy()
        stamped.attrs = {name: value for name, value in year.attrs.items() if name not in ("status", "missing_years")}
        stamped.attrs |= self._stamp
        write_year(stamped, self._folder / year_file(int(year.variables["year"].values[0])))
        self._files.settle()
        self._last = year

    def _finish(self) -> None:
        self._files.publish()
        if self._csv and self._last is not None:
            write_table(asset_table(self._last), self._folder / "assets.csv")
