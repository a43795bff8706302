"""The plan's objective, worked out from results, so that it can be applied to a simulation as well."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from musexr.arrays import positions
from musexr.errors import ModelError, Problem
from musexr.inputs import check_model, model_hash
from musexr.outcome import Floats
from musexr.planning.translation.terms import Terms, terms_of
from musexr.system import System


def total_cost(model: xr.Dataset, results: xr.Dataset, discount_rate: float | None = None) -> float:
    """Return the discounted cost that ``plan`` minimises, for the results of a plan or a simulation of ``model``."""
    system = System(check_model(model))
    if results.attrs.get("model_hash") != model_hash(system.model):
        raise ModelError([Problem("total_cost", "the results are not those of this model.")], "the results")
    if results["year"].values.tolist() != system.years:
        raise ModelError([Problem("total_cost", "some of the milestone years are missing.")], "the results")
    return discounted_cost(system, terms_of(system, discount_rate), results)


def discounted_cost(system: System, terms: Terms, results: xr.Dataset) -> float:
    """Weigh the yearly costs. What assets pay each other for inputs is no cost to the system."""
    running = results["cost"].drop_sel(cost_type=["capital", "inputs"]).sum(["asset", "cost_type"]).values
    value = np.nan_to_num(system.markets.value_of_lost_load)
    lost_load = results["unmet_demand"].sum("timeslice").values.reshape(len(system.years), -1) @ value
    yearly = running + _annuities(system, results) + lost_load + _penalties(system, results)
    return float(terms.weight @ (yearly + list(_purchases(system, results))))


def _annuities(system: System, results: xr.Dataset) -> Floats:
    """Capital is paid off over an asset's lifetime, whether or not the asset is kept that long."""
    technologies, model, years = system.technologies, system.model, np.array(system.years)[:, None]
    technology = technologies.index[
        positions(model, "process", results["asset_process"].values),
        positions(model, "region", results["asset_region"].values),
        positions(model, "vintage", results["commission_year"].values),
    ]
    vintage = technologies.vintage[technology]
    owing = (vintage <= years) & (years < vintage + technologies.lifetime[technology])
    return owing @ (technologies.annuity[technology] * results["built_capacity"].values)


def _penalties(system: System, results: xr.Dataset) -> Floats | float:
    if not system.limits.count:
        return 0.0
    limits, volume = system.limits, results["constraint_volume"].values
    return np.nansum(np.abs(volume - np.clip(volume, limits.lower, limits.upper)) * limits.penalty, axis=-1)


def _purchases(system: System, results: xr.Dataset) -> Iterator[float]:
    technologies, model = system.technologies, system.model
    for step in range(len(system.years)):
        supply = technologies.pools(step)
        if not len(supply):
            yield 0.0
            continue
        pool = positions(model, "pool", model["offer_pool"].values[technologies.offer[supply]])
        purchase = results["pool_purchase"].values[step].reshape(-1, system.markets.count, system.time.count)
        offered = technologies.availability.upper[supply] > 0
        price = technologies.variable_cost[supply] * technologies.delivered[supply, None]
        yield float((purchase[pool, technologies.primary[supply]] * offered * price).sum())
