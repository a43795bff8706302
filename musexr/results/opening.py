"""Opening a folder of results."""

import logging
import os
from pathlib import Path

import xarray as xr

from musexr.files import user_path
from musexr.results.dataset import join_years, marked
from musexr.results.folder import CSV_FILES, ENSEMBLE_FILE, year_file, year_files
from musexr.results.message import MESSAGE_RESULTS, join_periods
from musexr.results.netcdf import is_yearly, read_results, unreadable

logger = logging.getLogger(__name__)


def open_results(folder: str | os.PathLike[str]) -> xr.Dataset:
    """Open the results in a ``folder``, in one of its yearly files, or in a file that ``results.to_netcdf`` wrote.

    Arrays by time slice are read when they are needed, and no file is held open meanwhile.

    If the run did not finish, a warning is logged, the attribute ``status`` is ``incomplete``, and ``missing_years``
    names the years that it lacks. Raises ``FileNotFoundError`` if there are no results, and ``ModelError`` if a file
    is damaged, is of a newer format or belongs to another run than the rest.

    >>> import musexr
    >>> musexr.write_results(musexr.dispatch(musexr.read_model("examples/town"), year=2020), "saved")
    >>> musexr.open_results("saved")["year"].values.tolist()
    [2020]
    """
    place = user_path(folder)
    paths = [place] if place.is_file() else year_files(place)
    if not paths:
        cause = "it is not a results folder, or the run is incomplete and finished no year"
        if (place / ENSEMBLE_FILE).is_file():
            cause = f"it is an ensemble. Give one scenario's folder, or open {ENSEMBLE_FILE} with xarray.open_dataset"
        raise FileNotFoundError(f"{place} has no results_<year>.nc: {cause}.")
    years = [read_results(path) for path in paths]
    if place.is_file() and not is_yearly(years[0].attrs):
        return years[0]
    _check_one_run(paths, years)
    expected = [int(year) for year in years[0].attrs["run_years"].split()]
    for year in years:
        del year.attrs["run_id"], year.attrs["run_years"]
        year.attrs.pop(CSV_FILES, None)
    try:
        results = join_periods(years) if years[0].attrs.get("kind") == MESSAGE_RESULTS else join_years(years)
    except (KeyError, ValueError) as error:
        raise unreadable(paths[0], f"the files have been altered and no longer fit together ({error}).") from error
    if place.is_dir() and "missing_years" in marked(results, expected).attrs:
        missing = results.attrs["missing_years"].replace(" ", ", ")
        logger.warning("The run in %s is incomplete: it has no results for %s.", place, missing)
    return results


def _check_one_run(paths: list[Path], years: list[xr.Dataset]) -> None:
    for path, year in zip(paths, years, strict=True):
        if not is_yearly(year.attrs):
            raise unreadable(path, "it is not a run's yearly file.", "Open it by its own path.")
        if year.attrs["run_id"] != years[0].attrs["run_id"]:
            cause = f"it comes from a different run than {paths[0].name}."
            raise unreadable(path, cause, "Keep each run in a folder of its own.")
        if len(paths) > 1 and _own_name(year) != path.name:
            raise unreadable(path, f"it does not hold the year in its name. It was written as {_own_name(year)}.")


def _own_name(year: xr.Dataset) -> str:
    return year_file(int(year["year"][0]))
