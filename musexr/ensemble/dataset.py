"""The ensemble's Dataset: a summary of each member's results, and joining the summaries along ``scenario``."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from musexr._version import __version__
from musexr.errors import ModelError
from musexr.files import atomic_path, open_netcdf
from musexr.inputs import model_hash
from musexr.outcome import COST_TYPES
from musexr.results.netcdf import unreadable
from musexr.results.units import capacity_units
from musexr.results.variables import FORMAT_VERSION, VARIABLES
from musexr.results.yearly import variable

KIND = "ensemble"
OK = "ok"

#: The arrays of one member, with the labels of their dimensions
Summary = Mapping[str, np.ndarray]
#: Gives the summary of the member at a position, or ``None`` if it has none
Summaries = Callable[[int], AbstractContextManager[Summary | None]]

_BY_PROCESS = ("year", "region", "process")
_MARKETS = ("production", "consumption", "unmet_demand", "price", "balance_dual")
_ARRAYS = {"capacity": _BY_PROCESS, "cost": (*_BY_PROCESS, "cost_type"), "pool_cost": ("year", "region")} | {
    name: VARIABLES[name].dims for name in _MARKETS
}
_DIMS = ("year", "region", "process", "commodity", "timeslice")
_DESCRIBING = {
    "season": "timeslice",
    "duration": "timeslice",
    "commodity_units": "commodity",
    "commodity_type": "commodity",
    "capacity_units": "process",
}
_TEXTS = {
    "scenario": "name of the scenario",
    "status": "ok, or why the scenario has no results",
    "warnings": "what the run warned of, one warning to a line",
    "method": "release of MUSE2 whose method applied",
    "mode": "simulation or plan",
    "sample": "sample in which the scenario was drawn; empty for any other",
    "folder": "folder of the full results, beside ensemble.nc",
}
RESERVED_NAMES = frozenset([*_ARRAYS, *_DIMS, "cost_type", *_DESCRIBING, *_TEXTS])
_BLOCK_BYTES = 32 * 2**20


@dataclass(frozen=True)
class Row:
    """What the ensemble says of one scenario, apart from its arrays."""

    scenario: str
    status: str
    warnings: str
    method: str
    mode: str
    sample: str
    folder: str
    values: Mapping[str, float | str]


def summarise(years: Sequence[xr.Dataset]) -> Summary:
    """Join the years of one run. Each scenario builds other assets, so these are added up by region and process."""
    summary = {name: np.array(years[0][name].values.tolist()) for name in (*_DIMS, *_DESCRIBING)}
    summary["year"] = np.concatenate([year["year"].values for year in years])
    summary |= {name: np.concatenate([year.variables[name].values for year in years]) for name in _MARKETS}
    for name in ("capacity", "cost"):
        shape = (*(len(summary[dim]) for dim in _BY_PROCESS), *years[0][name].shape[2:])
        summary[name] = np.zeros(shape)
        for total, year in zip(summary[name], years, strict=True):
            place = tuple(year.indexes[dim].get_indexer(year[f"asset_{dim}"].values) for dim in _BY_PROCESS[1:])
            np.add.at(total, place, year.variables[name].values[0])
    summary["pool_cost"] = np.zeros((len(years), len(summary["region"])))
    if "pool_cost" in years[0]:
        summary["pool_cost"] = np.concatenate([year["pool_cost"].sum("pool").values for year in years])
    return summary


def joined(model: xr.Dataset, rows: Sequence[Row], summaries: Summaries) -> xr.Dataset:
    """Return the ensemble in memory."""
    ensemble = _frame(model, rows, summaries)
    for name, dims in _ARRAYS.items():
        shape = [ensemble.sizes[dim] for dim in ("scenario", *dims)]
        ensemble[name] = ("scenario", *dims), np.full(shape, np.nan), _meaning(name)
    for position, name, values in _aligned(ensemble, summaries):
        ensemble.variables[name].values[position] = values
    return ensemble


def write_ensemble(model: xr.Dataset, rows: Sequence[Row], summaries: Summaries, path: Path) -> None:
    """Write the ensemble whole or not at all, with one member in memory at a time."""
    frame = _frame(model, rows, summaries)
    with atomic_path(path) as partial:
        partial.touch()  # HDF5 gives one reason for every failure; this gives the true one.
        try:
            frame.to_netcdf(partial, engine="netcdf4")
            with NETCDF4_PYTHON_LOCK, netCDF4.Dataset(partial, "a") as file:
                for name, dims in _ARRAYS.items():
                    chunk = (1, *(frame.sizes[dim] for dim in dims))
                    stored = file.createVariable(
                        name, "f8", ("scenario", *dims), "zlib", complevel=1, chunksizes=chunk, fill_value=np.nan
                    )
                    stored.setncatts(_meaning(name))
                    stored.set_var_chunk_cache(size=1)  # Each chunk is written once.
                for position, name, values in _aligned(frame, summaries):
                    file.variables[name][position] = values
        except RuntimeError as error:
            raise OSError(f"{path} could not be written: {error}") from error


def open_ensemble(path: Path, *, chunked: bool = True) -> xr.Dataset:
    """Open an ensemble's file. The arrays are read when they are needed: by dask if ``chunked``, else by xarray."""
    path.open("rb").close()  # A file that is absent or forbidden is not damaged.
    try:
        ensemble = open_netcdf(path)
    except (OSError, ValueError, RuntimeError) as error:
        raise unreadable(path, "the file is damaged or is not NetCDF.", "Run the ensemble again.") from error
    if ensemble.attrs.get("kind") != KIND:
        ensemble.close()
        raise unreadable(path, "this is not an ensemble of musexr.")
    for name, each in ensemble.variables.items():
        if name not in _ARRAYS:
            each.load()
    for name in _ARRAYS if chunked else ():
        array = ensemble[name]
        ensemble[name] = array.chunk(scenario=max(_BLOCK_BYTES * len(array) // array.nbytes, 1)).variable
    return ensemble


def is_ensemble(path: Path) -> bool:
    """Whether a file is an ensemble that can be read."""
    try:
        open_ensemble(path, chunked=False).close()
    except ModelError:
        return False
    return True


def _meaning(name: str) -> dict[str, str]:
    return {"long_name": VARIABLES[name].long_name, "units": VARIABLES[name].units}


def _frame(model: xr.Dataset, rows: Sequence[Row], summaries: Summaries) -> xr.Dataset:
    """Return all but the arrays."""
    units = variable("capacity_units", capacity_units(model))
    labels = _labels(model.assign(capacity_units=units), len(rows), summaries)
    labels["cost_type"] = xr.Variable("cost_type", list(COST_TYPES), _meaning("cost_type"))
    for name, meaning in _TEXTS.items():
        texts = np.array([getattr(row, name) for row in rows], dtype=object)
        labels[name] = xr.Variable("scenario", texts, {"long_name": meaning, "units": ""})
    varied = list(dict.fromkeys(name for row in rows for name in row.values))
    labels |= {name: _varied(name, [row.values.get(name) for row in rows]) for name in varied}
    attrs = {
        "kind": KIND,
        "format_version": FORMAT_VERSION,
        "musexr_version": __version__,
        "model_hash": model_hash(model),
        "currency": model.attrs.get("currency", ""),
        "varied": " ".join(varied),
    }
    return xr.Dataset(coords=labels, attrs=attrs).reset_coords(
        ["status", "warnings", "commodity_units", "commodity_type", "capacity_units"]
    )


def _labels(model: xr.Dataset, count: int, summaries: Summaries) -> dict[str, xr.Variable]:
    """Unite the labels of the base model and the members. What describes a label is unset where members disagree."""
    known = {dim: dict.fromkeys(model[dim].values.tolist()) for dim in _DIMS}
    said: dict[str, dict[Any, set[Any]]] = {name: {} for name in _DESCRIBING}
    for position in range(count):
        with summaries(position) as summary:
            if summary is None:
                continue
            own = {dim: summary[dim].tolist() for dim in _DIMS}
            for dim in _DIMS:
                known[dim] |= dict.fromkeys(own[dim])
            for name, dim in _DESCRIBING.items():
                for label, value in zip(own[dim], summary[name].tolist(), strict=True):
                    said[name].setdefault(label, set()).add(value)
    labels: dict[str, xr.Variable] = {
        dim: xr.Variable(dim, (sorted if dim == "year" else list)(known[dim]), model[dim].attrs) for dim in _DIMS
    }
    for name, dim in _DESCRIBING.items():
        base = zip(model[dim].values.tolist(), model[name].values.tolist(), strict=True)
        values = {label: {value} for label, value in base} | said[name]
        unset = np.nan if name == "duration" else ""
        agreed = [values[label].pop() if len(values[label]) == 1 else unset for label in known[dim]]
        labels[name] = xr.Variable(dim, agreed, model[name].attrs)
    return labels


def _varied(name: str, values: list[Any]) -> xr.Variable:
    if any(isinstance(value, str) for value in values):
        array = np.array(["" if value is None else str(value) for value in values], dtype=object)
    else:
        array = np.array([np.nan if value is None else float(value) for value in values])
    return xr.Variable("scenario", array, {"long_name": f"value of {name} in the scenario", "units": ""})


def _aligned(frame: xr.Dataset, summaries: Summaries) -> Iterator[tuple[int, str, np.ndarray]]:
    """Give each member's arrays on the ensemble's labels, with NaN at those that the member lacks."""
    indexes: dict[str, pd.Index] = {dim: frame.get_index(dim) for dim in _DIMS}
    for position in range(frame.sizes["scenario"]):
        with summaries(position) as summary:
            if summary is None:
                continue
            place = {dim: indexes[dim].get_indexer(summary[dim]) for dim in _DIMS}
            place["cost_type"] = np.arange(len(COST_TYPES))
            for name, dims in _ARRAYS.items():
                values = np.full([frame.sizes[dim] for dim in dims], np.nan)
                values[np.ix_(*(place[dim] for dim in dims))] = summary[name]
                yield position, name, values
