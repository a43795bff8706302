"""Small labelled programmes for the tests of ``musexr.solving``."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from musexr.solving import gateway
from musexr.solving.extension import OpenModel
from musexr.solving.programme import Programme

PLANTS = pd.Index(["coal", "gas", "oil"], name="plant")


def merit_order(demand=7.0, costs=(1, 2, 3)):
    """Three plants of size 5 that meet one demand."""
    lp = OpenModel(sparse=True)
    output = lp.add_variables(0, 5, coords=[PLANTS], name="output")
    lp.add_constraints(output.sum() >= demand, name="balance")
    lp.add_objective((output * xr.DataArray(list(costs), [PLANTS])).sum())
    lp.hand_over(reserved=["balance_dual", "activity_dual", "price"])
    return lp, output


def solved(lp, solver=None, **options):
    programme = Programme(lp)
    return gateway.solve(programme, programme.problem(), gateway.checked_solver(solver, options))


def power_system(seed=0, slices=24, plants=6, money=1.0, quantity=1.0, capacity_unit=1.0):
    """Plants to build, one with a minimum load, a store, a capped fuel supplied by the year, and a fixed cost."""
    rng, lp = np.random.default_rng(seed), OpenModel(sparse=True)
    plant, time = pd.RangeIndex(plants + 2, name="plant"), pd.RangeIndex(slices, name="timeslice")
    store, mine = plants, plants + 1
    available = xr.DataArray(rng.uniform(0.05, 1, (plants + 2, slices)) * capacity_unit, [plant, time])
    available[0, ::3] = 0
    burns = xr.DataArray(np.r_[0, rng.uniform(0, 2, plants - 1), 0, -1], [plant])
    demand = xr.DataArray(rng.uniform(50, 150, slices) * quantity, [time])

    capacity = lp.add_variables(0, coords=[plant], name="capacity")
    activity = lp.add_variables(0, coords=[plant, time], name="activity")
    charge, level = (lp.add_variables(0, coords=[time], name=name) for name in ("charge", "level"))
    one = lp.add_variables(1, 1, name="one")
    size, delivered = capacity.isel(plant=store, drop=True), activity.isel(plant=store, drop=True)
    lp.add_constraints(activity - available * capacity <= 0, name="most")
    lp.add_constraints((activity - 0.2 * available * capacity).isel(plant=[1, mine]) >= 0, name="least")
    lp.add_constraints(charge - capacity_unit * size <= 0, name="most_charge")
    lp.add_constraints(level - 4 * capacity_unit * size <= 0, name="most_level")
    lp.add_constraints(level - 0.99 * level.roll(timeslice=1) - 0.9 * charge + delivered == 0, name="level")
    lp.add_constraints(activity.isel(plant=slice(mine)).sum("plant") - charge >= demand, name="balance")
    lp.add_constraints((activity * burns).sum() <= 0, name="fuel")
    lp.add_constraints(activity.isel(plant=mine).sum() <= 0.9 * demand.sum().item(), name="cap")
    capital = xr.DataArray(np.r_[rng.uniform(1, 9, plants), 1, 1] * slices * capacity_unit, [plant])
    running = xr.DataArray(rng.uniform(0, 5, plants + 2), [plant])
    lp.add_objective((money / quantity) * ((capital * capacity).sum() + (running * activity).sum()) + money * 1e7 * one)
    lp.hand_over()
    return lp


def with_hints(lp):
    programme = Programme(lp)
    problem = programme.problem()
    problem.capacity = programme.columns("capacity", "plant")
    problem.pro_rata = activity = programme.columns("activity", "plant", "timeslice")
    problem.prefer(activity, np.sqrt(2 + activity))
    problem.prefer(programme.columns("level", "timeslice"), 1.0)
    weight = np.zeros(len(problem.row_lower))
    weight[programme.rows("balance", "timeslice")] = 1 + np.sqrt(np.arange(activity.shape[1])) / 1000
    problem.weigh_duals = lambda value: weight
    return programme, problem


def assert_optimal(programme, problem, solution):
    """Check the conditions that prove an optimum: both solutions are feasible, and their objectives are equal."""
    matrix, value, dual = programme.matrix, solution.value, solution.dual
    position = np.concatenate([value, matrix @ value])
    lower, upper = (
        np.concatenate([problem.lower, problem.row_lower]),
        np.concatenate([problem.upper, problem.row_upper]),
    )
    noise = 1e-9 * np.abs(value).max()
    assert (position >= lower - noise).all()
    assert (position <= upper + noise).all()
    marginal = np.concatenate([problem.cost - dual @ matrix, dual])
    bound = np.where(marginal > 0, lower, upper)
    assert np.abs(marginal[np.isinf(bound)]).max(initial=0) < 1e-8 * np.abs(dual).max()
    assert marginal[np.isfinite(bound)] @ bound[np.isfinite(bound)] == pytest.approx(problem.cost @ value, rel=1e-10)
    assert solution.objective == pytest.approx(problem.cost @ value, rel=1e-12)
