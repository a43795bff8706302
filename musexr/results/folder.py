"""Which files of a folder are a run's output, and making room for another run without touching anything else."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from musexr.errors import ModelError
from musexr.files import PARTIAL_SUFFIX, SET_ASIDE, STAGING, checksum, entries, remove, same_file
from musexr.netcdf import read_attributes

__all__ = ["earlier_output", "remove", "year_file", "year_files"]

DEBUG_TABLES = (
    "debug_solver",
    "debug_dispatch_assets",
    "debug_commodity_balance_duals",
    "debug_unmet_demand",
    "debug_appraisal_results",
    "debug_appraisal_results_time_slices",
)
METADATA, INFO_LOG, ERROR_LOG = "metadata.toml", "muse2_info.log", "muse2_error.log"
ENSEMBLE_FILE = "ensemble.nc"
#: The attribute of a yearly file that lists the run's CSV files, each as ``name:checksum``
CSV_FILES = "csv_files"

_OLDER_DEBUG_TABLES = ("debug_activity", "debug_activity_duals", "debug_reduced_costs")
_YEAR_FILE = re.compile(r"results_(-?[0-9]+)\.nc")
_LEFTOVER = re.compile(rf"\.(.+)\.[0-9]+{re.escape(PARTIAL_SUFFIX)}")
#: How each file starts, as musexr and MUSE2 write it. A table with no rows is an empty file.
_STARTS = {
    METADATA: rb"(?s).*\[run\]\s+model_path\b",
    INFO_LOG: rb"",
    ERROR_LOG: rb"",
    "assets.csv": rb"asset_id,process_id,|\Z",
    "asset_capacities.csv": rb"milestone_year,asset_id,capacity\b|\Z",
    "commodity_flows.csv": rb"milestone_year,asset_id,commodity_id,time_slice,flow\n|\Z",
    "commodity_prices.csv": rb"milestone_year,commodity_id,region_id,time_slice,price\n|\Z",
} | {f"{name}.csv": rb"milestone_year,|\Z" for name in DEBUG_TABLES + _OLDER_DEBUG_TABLES}
_MAIN_TABLES = ("assets.csv", "commodity_flows.csv", "commodity_prices.csv")
# A MESSAGEix variable, such as ACT.csv, is known by its name and its last two columns.
_MESSAGE_TABLE = re.compile(r"([A-Z][A-Za-z0-9_]*|df_period)\.csv")
_MESSAGE_HEADER = rb"([a-z_0-9]+,)*lvl,mrg\n"


def year_file(year: int) -> str:
    """Return the name of a year's results file."""
    return f"results_{year}.nc"


def year_files(folder: Path) -> list[Path]:
    """Return the yearly results files of a folder, in order of year."""
    found = {path: match for path in folder.iterdir() if (match := _YEAR_FILE.fullmatch(path.name))}
    return sorted(found, key=lambda path: int(found[path][1]))


def earlier_output(folder: Path, keep: Iterable[Path] = (), writing: Iterable[str] = ()) -> list[Path]:
    """List what musexr or MUSE2 has written in a folder and nobody has edited, last year first.

    Raises ``FileExistsError`` if a run there could destroy something else, or one of the files to ``keep``.
    ``writing`` names any files that it will write besides the usual ones. Letter case does not count, as on Windows.
    """
    if not folder.exists():
        return []
    if not folder.is_dir():
        raise FileExistsError(f"{folder} is a file, and the results need a folder.")
    paths = [*reversed(year_files(folder))]
    paths += [path for path in entries(folder) if path not in paths]
    if any(path.name.casefold() == "model.toml" for path in paths):
        raise FileExistsError(f"{folder} holds a model, whose files the results could replace. Choose another folder.")
    run, keep, needed = _EarlierRun(folder), list(keep), {name.casefold() for name in writing}
    output = []
    for path in paths:
        leftover = _LEFTOVER.fullmatch(path.name)
        is_leftover = leftover and (leftover[1] in (STAGING, SET_ASIDE) or _may_be_output(leftover[1]))
        if is_leftover or (run.wrote(path) and not any(same_file(path, kept) for kept in keep)):
            output.append(path)
        elif run.checksums and path.name in run.checksums:
            raise FileExistsError(f"{path} has been changed since a run wrote it. Move it or choose another folder.")
        elif (name := path.name.casefold()) in needed or name in _STARTS or _YEAR_FILE.fullmatch(name):
            raise FileExistsError(
                f"{path} is not the output of a run, but has the name of one. Move it or choose another folder."
            )
    return output


def csv_checksums(paths: Iterable[Path]) -> str:
    """Return the attribute ``CSV_FILES`` for some files."""
    return " ".join(f"{path.name}:{checksum(path)}" for path in sorted(paths))


class _EarlierRun:
    """The evidence in a folder of what a run wrote. Other programs and people use the same names for their files."""

    def __init__(self, folder: Path) -> None:
        #: The checksum of each CSV file. None for MUSE2, for format 1 and for a run that was killed.
        self.checksums: dict[str, str] | None = None
        #: Whether each yearly file that can be read is a run's
        self._years: dict[Path, bool] = {}
        for path in year_files(folder):
            with suppress(OSError, ModelError):
                attrs = read_attributes(path)
                self._years[path] = "run_id" in attrs
                if CSV_FILES in attrs:
                    listed = dict(each.rpartition(":")[::2] for each in str(attrs[CSV_FILES]).split())
                    self.checksums = (self.checksums or {}) | listed
        self.has_run = (
            any(self._years.values())
            or any(_starts_with(folder / name, _STARTS[name]) for name in (METADATA, INFO_LOG))
            or all(_starts_with(folder / name, _STARTS[name]) for name in _MAIN_TABLES)
        )

    def wrote(self, path: Path) -> bool:
        if not path.is_file() or not _may_be_output(path.name):
            return False
        if _YEAR_FILE.fullmatch(path.name):  # One that is damaged is replaced, if it is among a run's files.
            return self._years.get(path, self.has_run)
        if path.suffix != ".csv":
            return _starts_with(path, _STARTS[path.name])
        if self.checksums is not None:
            return path.name in self.checksums and self.checksums[path.name] == checksum(path)
        return self.has_run and _starts_with(path, _STARTS.get(path.name, _MESSAGE_HEADER))


def _may_be_output(name: str) -> bool:
    return name in _STARTS or bool(_YEAR_FILE.fullmatch(name) or _MESSAGE_TABLE.fullmatch(name))


def _starts_with(path: Path, start: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(re.match(start, file.read(4096)))
