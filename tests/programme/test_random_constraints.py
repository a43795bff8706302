"""Random constraints on the public expressions hold in the results, whatever shortcut the solve takes."""

import os

import numpy as np
import pytest
import xarray as xr

import musexr
from tests.equilibrium.random_systems import random_system

EXPRESSIONS = ("capacity", "new_capacity", "activity", "production", "consumption")


def values_in(results, model):
    """Return what each public expression stands for, from the reported numbers alone."""
    of_process = (results["asset_process"] == model["process"]) & (results["asset_region"] == model["region"])
    is_new = (results["commission_year"] == results["year"]) & (results["commission_year"] > 2015)
    by_asset = {
        "capacity": results["capacity"] - results["mothballed_capacity"],
        "new_capacity": results["built_capacity"] * is_new,
        "activity": results["activity"],
    }
    by_process = {name: (each.fillna(0) * of_process).sum("asset") for name, each in by_asset.items()}
    found = by_process | {name: results[name] for name in ("production", "consumption")}
    return {name: each.reset_coords(drop=True) for name, each in found.items()}


def check_random_constraints(model, seed, run, **options):
    """Each constraint asks, year by year, for more of a weighted sum of a few entries than the plain run has."""
    draw, plain = np.random.default_rng(seed), values_in(run(model, **options), model)
    rules = {}
    for name in EXPRESSIONS:
        like = plain[name].isel(year=0, drop=True)
        weight = xr.DataArray(draw.uniform(0.5, 1, like.shape) * (draw.random(like.shape) < 0.4), like.coords)
        rules[name] = weight, 1.2 * (plain[name] * weight).sum(like.dims)

    def extra(problem):
        for name, (weight, least) in rules.items():
            total = (getattr(problem, name) * weight).sum(weight.dims)
            problem.lp.add_constraints(total >= least.sel(year=problem.years), name=f"more_{name}")

    results = run(model, extra=extra, **options)
    found = values_in(results, model)
    for name, (weight, least) in rules.items():
        slack = (found[name] * weight).sum(weight.dims) - least
        assert (slack >= -1e-7 * least.max()).all(), name
        assert ((results[f"more_{name}_dual"] == 0) | (slack <= 1e-7 * least.max())).all(), name
    assert any(results[f"more_{name}_dual"].max() > 0 for name in rules)


@pytest.mark.parametrize("seed", range(int(os.environ.get("MUSEXR_SEEDS", 1))))
@pytest.mark.parametrize(
    ("run", "options"), [(musexr.plan, {}), (musexr.plan, {"foresight": 11}), (musexr.simulate, {})]
)
def test_random_constraints_hold(seed, run, options):
    check_random_constraints(random_system(seed).read(), seed, run, **options)
