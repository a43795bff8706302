"""Scenarios of the heating model, and what their results must be."""

import numpy as np
import xarray as xr

import musexr


def demand(factor):
    """Scale the demand after the first year."""
    return lambda model: model.assign(demand=model["demand"] * xr.where(model["year"] > 2020, factor, 1))


def assert_is_single_run(ensemble, name, single, folder=None):
    member = ensemble.sel(scenario=name)
    assert member["status"] == "ok"
    for variable in ("production", "consumption", "unmet_demand", "price", "balance_dual"):
        np.testing.assert_array_equal(member[variable].sel(year=single["year"]), single[variable])
    for process in single["process"].values:
        own = single.sel(asset=single["asset_process"] == process).sum("asset")
        for variable in ("capacity", "cost"):
            total = member[variable].sel(process=process, region="R", year=single["year"])
            np.testing.assert_array_equal(total, own[variable])
    if folder is not None:
        stored = musexr.open_results(folder / member["folder"].item())
        xr.testing.assert_equal(stored.compute(scheduler="synchronous"), single.compute(scheduler="synchronous"))


def statuses(ensemble):
    return dict(zip(ensemble["scenario"].values.tolist(), ensemble["status"].values.tolist(), strict=True))


def written(folder):
    """Return when each member's results were written."""
    return {path.parent.name: path.stat().st_mtime_ns for path in folder.glob("*/scenario.json")}
