"""Which files of a folder are a run's output, and making room for another run without touching anything else."""

import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from musexr.files import PARTIAL_SUFFIX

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
#: What ``write_results`` calls the hidden folder in which it gathers its files
STAGING = "results"

_OLDER_DEBUG_TABLES = ("debug_activity", "debug_activity_duals", "debug_reduced_costs")
_MAIN_TABLES = ("assets", "asset_capacities", "commodity_flows", "commodity_prices")
_NAMES = {METADATA, INFO_LOG, ERROR_LOG, *(f"{name}.csv" for name in _MAIN_TABLES + DEBUG_TABLES + _OLDER_DEBUG_TABLES)}
_YEAR_FILE = re.compile(r"results_(-?[0-9]+)\.nc")
_LEFTOVER = re.compile(rf"\.(.+)\.[0-9]+{re.escape(PARTIAL_SUFFIX)}")
# Other programs use these names too, so the start of the file has to show whose it is.
_SIGNS = {"assets.csv": re.compile(rb"asset_id,|\Z"), METADATA: re.compile(rb"(?s).*\[run\]\s+model_path\b")}
# A MESSAGEix variable, such as ACT.csv, is known by its name and its last two columns.
_MESSAGE_TABLE = re.compile(r"([A-Z][A-Z0-9_]*|df_period)\.csv")
_MESSAGE_HEADER = re.compile(rb"([a-z_0-9]+,)*lvl,mrg\n")


def year_file(year: int) -> str:
    """Return the name of a year's results file."""
    return f"results_{year}.nc"


def year_files(folder: Path) -> list[Path]:
    """Return the yearly results files of a folder, in order of year."""
    found = {path: match for path in folder.iterdir() if (match := _YEAR_FILE.fullmatch(path.name))}
    return sorted(found, key=lambda path: int(found[path][1]))


def earlier_output(folder: Path, keep: Iterable[Path] = ()) -> list[Path]:
    """List what musexr or MUSE2 has written in a folder, last year first.

    Raises ``FileExistsError`` if writing there would destroy something else, or one of the files to ``keep``.
    """
    if not folder.exists():
        return []
    if not folder.is_dir():
        raise FileExistsError(f"{folder} is a file, and the results need a folder.")
    paths = [*reversed(year_files(folder))]
    paths += sorted(path for path in folder.iterdir() if path not in paths)
    if any(path.name.lower() == "model.toml" for path in paths):
        raise FileExistsError(f"{folder} holds a model, whose files the results could replace. Choose another folder.")
    kept = {path.resolve() for path in keep}
    output = []
    for path in paths:
        leftover = _LEFTOVER.fullmatch(path.name)
        if leftover and (
            leftover[1] == STAGING or _has_output_name(leftover[1]) or _MESSAGE_TABLE.fullmatch(leftover[1])
        ):
            output.append(path)
        elif _has_output_name(path.name):
            if path.is_dir() or path.resolve() in kept or not _starts_with(path, _SIGNS.get(path.name)):
                raise FileExistsError(
                    f"{path} is not the output of a run, but has the name of one. Move it or choose another folder."
                )
            output.append(path)
        elif _MESSAGE_TABLE.fullmatch(path.name) and path.is_file() and _starts_with(path, _MESSAGE_HEADER):
            output.append(path)
    return output


def remove(output: Iterable[Path]) -> None:
    """Delete what ``earlier_output`` listed. Of a link, only the link goes."""
    for path in output:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def _has_output_name(name: str) -> bool:
    return name in _NAMES or bool(_YEAR_FILE.fullmatch(name))


def _starts_with(path: Path, sign: re.Pattern[bytes] | None) -> bool:
    if sign is None:
        return True
    with path.open("rb") as file:
        return bool(sign.match(file.read(4096)))
