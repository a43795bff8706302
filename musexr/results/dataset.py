"""The results of a whole run as one Dataset, joined from its years and split into them again."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from musexr.outcome import YearOutcome
from musexr.results.flow import lazy_flow
from musexr.results.variables import ROW_YEARS
from musexr.results.yearly import Labeller, assembled, variable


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
    """Join the results of single years, and add ``flow``. An asset has zeros in the years before it was built."""
    last = years[-1]
    assets = last.sizes["asset"]
    joined = {}
    for name, latest in last.variables.items():
        axes = [axis for axis, dim in enumerate(latest.dims) if dim == "year" or dim in ROW_YEARS]
        if axes:
            values = np.concatenate([_padded(year.variables[name], assets) for year in years], axes[0])
            latest = xr.Variable(latest.dims, values, latest.attrs, fastpath=True)
        joined[str(name)] = latest
    joined["flow"] = variable("flow", lazy_flow(years, assets))
    return assembled(joined, set(map(str, last.coords)), last.attrs)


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
