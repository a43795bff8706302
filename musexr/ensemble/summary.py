"""A member's summary: the part of its results that can be set beside other scenarios'.

In a summary, the data variables are the numbers that gain the dimension ``scenario``. The coordinates are labels, and
facts about labels, such as units.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from musexr.analysis.tidy.policies import carbon_prices
from musexr.analysis.tidy.run import store_flows
from musexr.outcome import COST_TYPES
from musexr.results.units import capacity_units
from musexr.results.variables import VARIABLES

#: Counts in each member's fingerprint, so that one whose summary has another form runs again
SUMMARY_FORMAT = 2

_BY_PROCESS, _BY_MARKET = ("year", "region", "process"), ("year", "region", "commodity")
_MARKET_VARIABLES = ("production", "consumption", "unmet_demand", "price", "balance_dual")
#: The variables that every ensemble of a model has, with the dimensions that they keep
_ALWAYS = {
    "capacity": _BY_PROCESS,
    "cost": (*_BY_PROCESS, "cost_type"),
    **{name: VARIABLES[name].dims for name in _MARKET_VARIABLES},
    "pool_cost": ("year", "region"),
    "stranded_cost": _BY_PROCESS,
    "curtailment": _BY_PROCESS,
    "lost_load_cost": _BY_MARKET,
    "penalty_cost": ("year",),
}
#: Kept whole where the results have them
_WHERE_USED = (
    *("reserve_price", "agent_price", "share_price", "share_reached", "emission_price"),
    *("constraint_volume", "constraint_dual", "policy_price"),
)
_LABELS = ("year", "region", "process", "commodity", "timeslice", "season", "duration")
_FACTS = ("commodity_units", "commodity_type", "primary_output", "is_emission")
_ROW_FACTS = ("constraint_commodity", "constraint_balance_type", "share_commodity")
_LAYOUT = ".layout"


class Summary(NamedTuple):
    """A summary as it is stored, whose numbers are read only when they are needed."""

    #: What ``Dataset.to_dict`` gives, with data for the coordinates only
    layout: dict[str, Any]
    arrays: Mapping[str, np.ndarray]


def model_summary(model: xr.Dataset) -> xr.Dataset:
    """Return the summary of a model that has not run: its labels, and NaN for every number."""
    labels = {name: model.variables[name] for name in (*_LABELS, *_FACTS) if name in model.variables}
    labels["capacity_units"] = xr.Variable("process", capacity_units(model), _meaning("capacity_units"))
    labels["cost_type"] = xr.Variable("cost_type", list(COST_TYPES), _meaning("cost_type"))
    arrays = {
        name: (dims, np.broadcast_to(np.nan, [labels[dim].size for dim in dims]), _meaning(name))
        for name, dims in _ALWAYS.items()
    }
    return xr.Dataset(arrays, labels, {"currency": model.attrs.get("currency", "")})


def results_summary(results: xr.Dataset) -> xr.Dataset:
    """Summarise a simulation or a plan. Each scenario builds other assets, so they are added up by process."""
    kept = {name: xr.DataArray(_total(results, name, dims), dims=dims) for name, dims in _ALWAYS.items()}
    kept = {name: array.assign_attrs(_meaning(name)) for name, array in kept.items()}
    kept |= {name: results[name] for name in _WHERE_USED if name in results} | user_duals(results)
    if "charge" in results:
        for name, flow in store_flows(results).items():
            kept[str(name)] = flow.assign_attrs(long_name=f"{name} of all stores in the year", units="commodity unit")
    if (price := carbon_prices(results)).any():
        meaning = "cost of emitting one more unit, from levies, caps and a budget"
        kept["effective_emission_price"] = price.assign_attrs(long_name=meaning, units=VARIABLES["price"].units)
    rate = results.attrs.get("discount_rate", np.nan)
    kept["plan_discount_rate"] = xr.DataArray(rate, attrs={"long_name": "discount rate of a plan", "units": "per year"})
    names = (*_LABELS, *_FACTS, *_ROW_FACTS, "capacity_units", "cost_type")
    return xr.Dataset(kept, {name: results.variables[name] for name in names if name in results.variables})


def user_duals(results: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return the duals of the constraints that ``extra`` added."""
    names = (name for name in map(str, results.data_vars) if name.endswith("_dual") and name not in VARIABLES)
    return {name: results[name] for name in names}


def _total(results: xr.Dataset, name: str, dims: tuple[str, ...]) -> np.ndarray:
    """Add a variable up over all but ``dims``. A cost that the results do not have is 0."""
    total = np.zeros([results.sizes[dim] for dim in dims])
    if name not in results:
        return total
    variable = results.variables[name]
    if "asset" in variable.dims:
        region, process = (results.indexes[dim].get_indexer(results[f"asset_{dim}"].values) for dim in dims[1:3])
        for year_total, by_asset in zip(total, variable.values, strict=True):
            np.add.at(year_total, (region, process), by_asset)
        return total
    others = [dim for dim in variable.dims if dim not in dims]
    return (variable.sum(others) if others else variable).values


def _meaning(name: str) -> dict[str, str]:
    return {"long_name": VARIABLES[name].long_name, "units": VARIABLES[name].units}


def layout_of(summary: xr.Dataset) -> dict[str, Any]:
    """Describe a summary but for its numbers. A dimension without labels is numbered."""
    summary = summary.assign_coords({dim: range(size) for dim, size in summary.sizes.items() if dim not in summary})
    arrays = {name: {"dims": each.dims, "attrs": each.attrs} for name, each in summary.data_vars.items()}
    return summary.drop_vars(list(arrays)).to_dict() | {"data_vars": arrays}


def packed(summary: xr.Dataset) -> bytes:
    """Return a summary as the bytes of an npz file, which can be read while a NetCDF file is being written."""
    layout = json.dumps(layout_of(summary), default=str).encode()
    arrays: dict[str, Any] = {str(name): array.values for name, array in summary.data_vars.items()}
    content = BytesIO()
    np.savez_compressed(content, allow_pickle=False, **arrays, **{_LAYOUT: np.frombuffer(layout, np.uint8)})
    return content.getvalue()


@contextmanager
def unpacked(source: Path | BytesIO) -> Iterator[Summary]:
    """Open what ``packed`` returned."""
    with np.load(source) as arrays:
        yield Summary(json.loads(arrays[_LAYOUT].tobytes()), arrays)
