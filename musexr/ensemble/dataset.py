"""The ensemble's Dataset: the members' summaries joined along ``scenario``, in memory or in ``ensemble.nc``."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from musexr._version import __version__
from musexr.ensemble.summary import Summary, layout_of
from musexr.netcdf import COMPRESSED, write_netcdf
from musexr.results.variables import FORMAT_VERSION

logger = logging.getLogger(__name__)

KIND = "ensemble"
OK = "ok"

_TEXTS = {
    "scenario": "name of the scenario",
    "status": "ok, or why the scenario has no results",
    "warnings": "what the run warned of, one warning to a line",
    "method": "method, or release of MESSAGEix, that applied",
    "mode": "simulation or plan",
    "sample": "sample in which the scenario was drawn; empty for any other",
    "grid_name": "grid of which the scenario is a point; empty for any other",
    "folder": "folder of the full results, beside ensemble.nc",
}
#: The names that a varied value can never have
RESERVED_NAMES = frozenset(
    {*_TEXTS, "year", "region", "process", "commodity", "timeslice", "season", "duration", "cost_type"}
    | {"capacity", "cost", "pool_cost", "production", "consumption", "unmet_demand", "price", "balance_dual"}
    | {"commodity_units", "commodity_type", "capacity_units"}
)
#: These are data variables, though they are no numbers of a scenario, so that they do not follow every array around.
_NOT_COORDINATES = (
    *("status", "warnings", "commodity_type", "primary_output", "is_emission", "duration_time"),
    *("commodity_units", "capacity_units", "price_units", "emission_units"),
)


@dataclass(frozen=True)
class ScenarioRow:
    """What the ensemble says of one scenario, apart from its results."""

    scenario: str
    status: str
    warnings: str
    method: str
    mode: str
    sample: str
    grid_name: str
    folder: str
    values: Mapping[str, float | str]


#: Opens a scenario's summary, or gives ``None`` if it has none
Summaries = Callable[[ScenarioRow], AbstractContextManager[Summary | None]]


class JoinedSummaries:
    """The summaries of the members on common labels, with NaN at the labels and variables that a member lacks.

    ``base`` is the summary of the base model, which gives the ensemble its variables even if every scenario fails.
    """

    def __init__(self, base: xr.Dataset, rows: Sequence[ScenarioRow], summaries: Summaries) -> None:
        self._rows, self._summaries = rows, summaries
        self._attrs = {"kind": KIND, "format_version": FORMAT_VERSION, "musexr_version": __version__} | base.attrs
        #: The position of each label of each dimension
        self._labels: dict[str, dict[Any, int]] = {}
        #: The dimensions and attributes of each variable that has numbers for a scenario, and of each coordinate
        self._arrays: dict[str, dict[str, Any]] = {}
        self._coords: dict[str, dict[str, Any]] = {}
        base_facts = self._add(layout_of(base))
        facts: dict[str, dict[tuple, set]] = {}
        for _, summary in self._members():
            for name, own in self._add(summary.layout).items():
                for key, values in own.items():
                    facts.setdefault(name, {}).setdefault(key, set()).update(values)
        self._facts = {name: base_facts.get(name, {}) | facts.get(name, {}) for name in base_facts | facts}
        self._labels["year"] = {year: place for place, year in enumerate(sorted(self._labels["year"]))}

    def in_memory(self) -> xr.Dataset:
        """Return the whole Dataset."""
        arrays = {name: np.full([len(self._rows), *self._shape(name)], np.nan) for name in self._arrays}
        for position, name, values in self._aligned():
            arrays[name][position] = values
        return self._without_arrays().assign(
            {name: (("scenario", *each["dims"]), arrays[name], each["attrs"]) for name, each in self._arrays.items()}
        )

    def write(self, path: Path) -> None:
        """Write the Dataset whole or not at all, with one member in memory at a time."""

        def add_arrays(file: netCDF4.Dataset) -> None:
            for name, each in self._arrays.items():
                shape, dims = self._shape(name), ("scenario", *each["dims"])
                storage = {**COMPRESSED, "chunksizes": (1, *shape)} if shape and all(shape) else {}
                stored = file.createVariable(name, "f8", dims, fill_value=np.nan, **storage)
                stored.setncatts(each["attrs"])
                stored.set_var_chunk_cache(size=1)  # Each chunk is written once.
            for position, name, values in self._aligned():
                if values.size:
                    file.variables[name][position] = values

        write_netcdf(self._without_arrays(), path, add_arrays)

    def _members(self) -> Iterator[tuple[int, Summary]]:
        for position, row in enumerate(self._rows):
            with self._summaries(row) as summary:
                if summary is not None:
                    yield position, summary

    def _add(self, layout: dict[str, Any]) -> dict[str, dict[tuple, set]]:
        """Make room for a summary, and return what each of its coordinates says of each label, such as its unit."""
        self._attrs |= {name: value for name, value in layout["attrs"].items() if not self._attrs.get(name)}
        for name, array in layout["data_vars"].items():
            known = self._arrays.setdefault(name, {"dims": (), "attrs": {}})
            # A user's dual has years in one scenario and none in another if only one has limited foresight.
            known["dims"] = tuple(dict.fromkeys([*known["dims"], *array["dims"]]))
            known["attrs"] = array["attrs"] | known["attrs"]
        facts = {}
        for name, coord in layout["coords"].items():
            if name in layout["dims"]:
                labels = self._labels.setdefault(name, {})
                for label in coord["data"]:
                    labels.setdefault(label, len(labels))
            if tuple(self._coords.setdefault(name, coord)["dims"]) == tuple(coord["dims"]) != (name,):
                keys = product(*(layout["coords"][dim]["data"] for dim in coord["dims"]))
                values = np.array(coord["data"], dtype=object).ravel()
                facts[name] = {key: {value} for key, value in zip(keys, values, strict=True) if value is not None}
        return facts

    def _shape(self, name: str) -> list[int]:
        return [len(self._labels[dim]) for dim in self._arrays[name]["dims"]]

    def _aligned(self) -> Iterator[tuple[int, str, np.ndarray]]:
        """Give each member's position, and each of its arrays on the ensemble's labels."""
        for position, (layout, arrays) in self._members():
            place = {dim: [self._labels[dim][each] for each in layout["coords"][dim]["data"]] for dim in layout["dims"]}
            for name, array in layout["data_vars"].items():
                dims = self._arrays[name]["dims"]
                values = np.full(self._shape(name), np.nan)
                places = [place[dim] if dim in array["dims"] else range(len(self._labels[dim])) for dim in dims]
                values[np.ix_(*places)] = xr.Variable(array["dims"], arrays[name]).set_dims(dims).values
                yield position, name, values

    def _without_arrays(self) -> xr.Dataset:
        coords = {}
        for name, coord in self._coords.items():
            if name in self._labels:
                coords[name] = xr.Variable(name, _typed(list(self._labels[name]), str), coord["attrs"])
            else:  # A fact on which the members disagree is left unset.
                labels = [self._labels[dim] for dim in coord["dims"]]
                said = [self._facts.get(name, {}).get(key, ()) for key in product(*labels)]
                agreed = [next(iter(values)) if len(values) == 1 else None for values in said]
                is_text = not any(isinstance(value, int | float) for value in np.array(coord["data"], object).flat)
                values = _typed(agreed, object, is_text=is_text).reshape([len(each) for each in labels])
                coords[name] = xr.Variable(coord["dims"], values, coord["attrs"])
        for name, meaning in _TEXTS.items():
            texts = np.array([getattr(row, name) for row in self._rows], dtype=object)
            coords[name] = xr.Variable("scenario", texts, {"long_name": meaning, "units": ""})
        facts, varied = [name for name in _NOT_COORDINATES if name in coords], self._varied()
        ensemble = xr.Dataset(coords=coords | varied, attrs=self._attrs | {"varied": " ".join(varied)})
        return ensemble.reset_coords(facts)

    def _varied(self) -> dict[str, xr.Variable]:
        """Return a coordinate for each value that the scenarios vary."""
        names, varied = dict.fromkeys(name for row in self._rows for name in row.values), {}
        for name in names:
            label = name
            while label in self._arrays or label in self._coords or (label != name and label in names):
                label += "_value"
            if label != name:
                logger.warning("The results have a variable %s, so the value of that name is called %s.", name, label)
            values = _typed([row.values.get(name) for row in self._rows], object)
            attrs = {"long_name": f"value of {name} in the scenario", "units": ""}
            varied[label] = xr.Variable("scenario", values if values.dtype == object else values.astype(float), attrs)
        return varied


def _typed(values: list[Any], text_type: type, *, is_text: bool = False) -> np.ndarray:
    """Make an array of text if any value is text, and else of numbers. ``None`` becomes empty text or NaN."""
    if is_text or not values or any(isinstance(value, str) for value in values):
        return np.array(["" if value is None else str(value) for value in values], dtype=text_type)
    return np.array([np.nan if value is None else value for value in values])
