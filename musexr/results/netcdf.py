"""One year's results as a NetCDF file, which plain xarray can open alone or join with the run's other years.

``xarray.open_mfdataset`` needs the same dimensions in every file. So each file has every asset of the run, and its
lists (flows, options, warnings and MESSAGEix's tables) are padded to the length of the longest year's.
``<list>_count`` says how many rows are real. Files of format 1 have no padding.
"""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.netcdf import COMPRESSED, DamagedFileError, open_netcdf, write_netcdf
from musexr.results.flow import FlowPlaces
from musexr.results.message import MESSAGE_RESULTS
from musexr.results.variables import FORMAT_VERSION, ROW_YEARS, VARIABLES

_FLOW_CHUNK_BYTES = 32 * 2**10
#: The count of a list that the year does not have at all
_ABSENT = -1


@dataclass
class Lists:
    """The lists of some years: the length of the longest of each, and the variables along them, with no rows."""

    lengths: dict[str, int] = field(default_factory=dict)
    empty: dict[str, xr.Variable] = field(default_factory=dict)
    labels: set[str] = field(default_factory=set)

    def including(self, *years: xr.Dataset) -> "Lists":
        """Return lists that have room for some more years."""
        lengths, empty, labels = dict(self.lengths), dict(self.empty), set(self.labels)
        for year in years:
            is_message = year.attrs.get("kind") == MESSAGE_RESULTS
            for dim in map(str, year.dims):
                if dim in ROW_YEARS or (is_message and dim.endswith("_row") and dim not in year.variables):
                    lengths[dim] = max(lengths.get(dim, 0), year.sizes[dim])
            for name, each in year.variables.items():
                if name not in empty and each.dims and each.dims[0] in lengths:
                    empty[str(name)] = xr.Variable(each.dims, np.zeros((0, *each.shape[1:]), each.dtype), each.attrs)
            labels.update(map(str, year.coords))
        return Lists(lengths, empty, labels)

    def padded(self, year: xr.Dataset) -> xr.Dataset:
        """Lay a year's lists out as they are stored. The padding is NaN, -1 or empty text."""
        variables = dict(year.variables)
        for name, empty in self.empty.items():
            rows = variables.get(name, empty).values
            filler = {"f": np.nan, "i": -1, "u": 0, "b": False}.get(rows.dtype.kind, "")
            values = np.full((self.lengths[str(empty.dims[0])], *rows.shape[1:]), filler, rows.dtype)
            values[: len(rows)] = rows
            variables[name] = xr.Variable(empty.dims, values, variables.get(name, empty).attrs, fastpath=True)
            if empty.dims[0] in ROW_YEARS:  # so that it is joined along year, however xarray is told to join
                variables[name] = xr.Variable(("year", *empty.dims), values[None], variables[name].attrs, fastpath=True)
        for dim in self.lengths:
            attrs = {"long_name": f"entries along {dim} that are not padding", "units": "1"}
            variables[f"{dim}_count"] = xr.Variable("year", [year.sizes.get(dim, _ABSENT)], attrs)
        coords = {name: variables.pop(name) for name in list(variables) if name in self.labels}
        return xr.Dataset(variables, coords, year.attrs | {"lists": " ".join(self.lengths)})


def _unpadded(stored: xr.Dataset) -> xr.Dataset:
    """The reverse of ``Lists.padded``."""
    variables = dict(stored.variables)
    counts = {dim: int(variables.pop(f"{dim}_count").values[0]) for dim in stored.attrs.pop("lists", "").split()}
    for name, each in list(variables.items()):
        for dim in counts.keys() & each.dims:
            variables[name] = each.isel({"year": 0, dim: slice(max(counts[dim], 0))}, missing_dims="ignore")
            if counts[dim] == _ABSENT:
                del variables[name]
    coords = {name: variables.pop(name) for name in list(variables) if name in stored.coords}
    return xr.Dataset(variables, coords, stored.attrs)


def write_year(year: xr.Dataset, path: Path, lists: Lists) -> None:
    """Write a year whole or not at all. If it has a list of flows, the file has the dense ``flow`` as well."""
    write_netcdf(lists.padded(year), path, partial(_write_flow, year) if "flow_amount" in year else None)


def _write_flow(year: xr.Dataset, file: netCDF4.Dataset) -> None:
    """Write only the chunks in which something flows. The others take no room and read as 0."""
    meaning, slices = VARIABLES["flow"], year.sizes["timeslice"]
    size = max(min(_FLOW_CHUNK_BYTES // (8 * slices), year.sizes["asset"]), 1)
    flow = file.createVariable(
        "flow", "f8", meaning.dims, chunksizes=(1, size, 1, slices), fill_value=0.0, **COMPRESSED
    )
    flow.setncatts({"long_name": meaning.long_name, "units": meaning.units})
    flow.set_auto_maskandscale(False)
    file.sync()
    flow.delncattr("_FillValue")  # HDF5 now has the fill value; the attribute would make readers turn each 0 into NaN.
    places, amount = FlowPlaces.of(year), year.variables["flow_amount"].values
    flowing = amount.any(-1) & (places.asset >= 0) & (places.commodity >= 0)
    for commodity in np.unique(places.commodity[flowing]).tolist():
        row = np.flatnonzero(flowing & (places.commodity == commodity))
        own, own_amount = FlowPlaces(places.asset[row], places.commodity[row]), amount[row]
        chunks = np.unique(own.asset // size)
        for run in np.split(chunks, np.flatnonzero(np.diff(chunks) > 1) + 1):
            start, stop = run[0] * size, min((run[-1] + 1) * size, year.sizes["asset"])
            block = own.block(range(start, stop), range(commodity, commodity + 1), own_amount)
            flow[:, start:stop, commodity : commodity + 1, :] = block


def read_results(path: Path, *, lazy: bool = True) -> xr.Dataset:
    """Open a yearly file, but for ``flow``, or a file that ``to_netcdf`` wrote. Numbers by time slice may be lazy."""

    def skip(attrs: dict[str, Any]) -> list[str]:
        _check_format(path, attrs)
        return ["flow"] * is_yearly(attrs)

    try:
        stored = open_netcdf(path, lazy=lambda name, dims: lazy and "timeslice" in dims, skip=skip)
        return _unpadded(stored) if is_yearly(stored.attrs) else stored
    except (DamagedFileError, KeyError) as error:
        if path.suffix.casefold() != ".nc":
            hint = "Give the folder of a run's results. If that is in an archive, extract it first."
            raise unreadable(path, "this is not a results file of musexr.", hint) from error
        raise unreadable(path, "the file is damaged or is not NetCDF.", "Run the model again.") from error


def is_yearly(attrs: dict[str, Any]) -> bool:
    """Whether a file's attributes are those of a yearly file."""
    return {"run_id", "run_years"} <= attrs.keys()


def unreadable(path: Path, cause: str, hint: str | None = None) -> ModelError:
    """Return the error for a results file that cannot be used."""
    return ModelError([Problem(path.name, cause, hint=hint)], f"the results in {path.parent}")


def _check_format(path: Path, attrs: dict[str, Any]) -> None:
    version = attrs.get("format_version")
    if attrs.get("kind") == "ensemble":
        raise unreadable(path, "it is an ensemble.", "Give one scenario's folder, or open it with xarray.open_dataset.")
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        cause = f"its format_version is {version}, and this musexr reads up to {FORMAT_VERSION}."
        raise unreadable(path, cause, "It was written by a newer musexr: upgrade to open it.")
    if not isinstance(version, int) or version < 1 or "musexr_version" not in attrs:
        raise unreadable(path, "this is not a results file of musexr.")
