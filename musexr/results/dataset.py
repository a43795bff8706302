"""The results of a whole run as one Dataset, joined from its years and split into them again."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from musexr.outcome import YearOutcome
from musexr.results.flow import lazy_flow
from musexr.results.variables import MODEL_LABELS, MODEL_VARIABLES, MODEL_VARIABLES_IF_USED, ROW_YEARS, VARIABLES
from musexr.results.yearly import Labeller, assembled, variable, with_variables

_DECLARED = {*VARIABLES, *ROW_YEARS, *MODEL_LABELS, *MODEL_VARIABLES, *MODEL_VARIABLES_IF_USED}.union(
    *MODEL_VARIABLES_IF_USED.values()
)


def results_dataset(model: xr.Dataset, outcomes: Iterable[YearOutcome], *, mode: str = "simulation") -> xr.Dataset:
    """Label the outcomes of a checked model. ``mode`` is ``simulation``, ``dispatch`` or ``plan``."""
    labeller = Labeller(model, mode)
    results = join_years([labeller.dataset(outcome) for outcome in outcomes])
    return marked(results, (results if mode == "dispatch" else model)["year"].values.tolist())


def marked(results: xr.Dataset, run_years: Iterable[int]) -> xr.Dataset:
    """Note in the attributes which of the run's years the results lack, if any."""
    missing = sorted(set(run_years) - set(results["year"].values.tolist()))
    if missing:
        results.attrs.update(status="incomplete", missing_years=" ".join(map(str, missing)))
    return results


def run_years(results: xr.Dataset) -> list[int]:
    """Return the years that the results would hold if they were complete."""
    return sorted({*results["year"].values.tolist(), *map(int, results.attrs.get("missing_years", "").split())})


def join_years(years: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join the results of single years, and add ``flow``. An asset has zeros in the years before it was built.

    The years may have gained variables, such as the duals of a user's constraints. One is NaN in a year that lacks it.
    """
    last = years[-1]
    assets = last.sizes["asset"]
    joined = {}
    for name, latest in last.variables.items():
        if name not in _DECLARED and not (name in last.coords and _DECLARED.issuperset(latest.dims)):
            continue
        axes = [axis for axis, dim in enumerate(latest.dims) if dim == "year" or dim in ROW_YEARS]
        if axes:
            values = np.concatenate([_padded(_part(year, name, latest), assets) for year in years], axes[0])
            latest = xr.Variable(latest.dims, values, latest.attrs, fastpath=True)
        joined[str(name)] = latest
    if "flow_amount" in joined:
        joined["flow"] = variable("flow", lazy_flow(years, assets))
    others = dict.fromkeys(str(name) for year in years for name in year.data_vars if name not in joined)
    results = assembled(joined, set(map(str, last.coords)), last.attrs)
    return with_variables(results, {name: _joined_by_label(years, name) for name in others})


def _part(year: xr.Dataset, name: Hashable, like: xr.Variable) -> xr.Variable:
    """Return a year's part of a variable. A year without it has no store yet, or no price of that kind."""
    if name in year.variables:
        return year.variables[name]
    shape = [year.sizes.get(dim, size) for dim, size in like.sizes.items()]
    return xr.Variable(like.dims, np.full(shape, 0.0 if "asset" in like.dims else np.nan))


def _joined_by_label(years: Sequence[xr.Dataset], name: str) -> xr.DataArray:
    """Join a variable whose labels may differ by year. One without ``year`` gains it only if its values differ."""
    parts = {
        int(year["year"][0]): year[name].drop_vars(_DECLARED - set(year[name].dims), errors="ignore")
        for year in years
        if name in year
    }
    first = next(iter(parts.values()))
    if "year" not in first.dims and all(part.variable.equals(first.variable) for part in parts.values()):
        return first
    dated = [part if "year" in part.dims else part.expand_dims(year=[year]) for year, part in parts.items()]
    return xr.concat(dated, "year", join="outer", coords="different", compat="equals")


def split_years(results: xr.Dataset) -> Iterator[tuple[int, xr.Dataset]]:
    """Give each year with its own results: the reverse of ``join_years``."""
    results = results.drop_vars("flow", errors="ignore")
    for step, year in enumerate(results["year"].values.tolist()):
        rows = {dim: _rows_of(year, results.variables[name].values) for dim, name in ROW_YEARS.items()}
        yield year, results.isel({**rows, "year": slice(step, step + 1)}).compute(scheduler="synchronous")


def _padded(part: xr.Variable, assets: int) -> Any:
    lacking = assets - part.sizes.get("asset", assets)
    return np.pad(part.data, [(0, lacking * (dim == "asset")) for dim in part.dims]) if lacking else part.data


def _rows_of(year: int, row_years: np.ndarray) -> slice | np.ndarray:
    """Find a year's rows; as a slice if they lie together, since that copies nothing."""
    rows = np.flatnonzero(row_years == year)
    return slice(rows[0], rows[-1] + 1) if len(rows) and rows[-1] - rows[0] == len(rows) - 1 else rows
