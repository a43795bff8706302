"""Any results as the same few tidy tables, so that what reads them need not know where they came from."""

import os
from pathlib import Path

import xarray as xr

from musexr.analysis.asking import RequestError
from musexr.analysis.tidy.ensemble import EnsembleTables
from musexr.analysis.tidy.message import MessageTables
from musexr.analysis.tidy.message_ensemble import MessageEnsembleTables
from musexr.analysis.tidy.run import RunTables
from musexr.analysis.tidy.tables import ResultTables
from musexr.files import user_path
from musexr.results import open_results
from musexr.results.folder import ENSEMBLE_FILE
from musexr.results.message import MESSAGE_RESULTS

__all__ = ["EnsembleTables", "MessageTables", "ResultTables", "Results", "RunTables", "tables_of"]

#: Results, or the place where they are stored
Results = xr.Dataset | str | os.PathLike[str]


def tables_of(results: Results) -> ResultTables:
    """Open the results of a run, a plan or an ensemble. They are named after their folder, else after their mode."""
    name = ""
    if not isinstance(results, xr.Dataset | str | os.PathLike):
        raise RequestError(f"A {type(results).__name__} is not results. Give one Dataset of results, or its folder.")
    if not isinstance(results, xr.Dataset):
        place = user_path(results)
        name, results = place.resolve().stem if place.is_file() else place.resolve().name, _opened(place)
    if results.attrs.get("kind") == MESSAGE_RESULTS:
        return MessageTables(results, name or "plan")
    if "OBJ" in results and "scenario" in results.coords:
        return MessageEnsembleTables(results, name or "ensemble")
    if "production" not in results:
        raise RequestError("These are not results. Give what simulate, plan, run_ensemble or open_results returns.")
    is_ensemble = "scenario" in results.coords
    for dim in ("year", "region", "commodity", "timeslice", "process", "scenario" if is_ensemble else "asset"):
        if dim not in results.dims:
            raise RequestError(f"The results have lost their dimension {dim}. Select with a list: .sel({dim}=[...]).")
    if is_ensemble:
        return EnsembleTables(results, name or "ensemble")
    return RunTables(results, name or results.attrs.get("mode", "results"))


def _opened(place: Path) -> xr.Dataset:
    ensemble = place / ENSEMBLE_FILE if place.is_dir() else place
    if ensemble.name == ENSEMBLE_FILE and ensemble.is_file():
        from musexr.ensemble.opening import open_ensemble  # Slow to import, and seldom needed.

        return open_ensemble(ensemble)
    return open_results(place)
