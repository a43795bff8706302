"""Ties between solutions, and between duals, are settled by the stated rules."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from musexr.solving import gateway
from musexr.solving.extension import OpenModel
from musexr.solving.programme import Programme
from tests.solving.programmes import assert_optimal, merit_order, power_system, with_hints

HIGHS = gateway.SolverChoice()


def prepared(lp):
    programme = Programme(lp)
    return programme, programme.problem()


@pytest.mark.parametrize(("weights", "expected"), [([1, 2, 0], [5, 2, 0]), ([2, 1, 0], [2, 5, 0])])
def test_a_preference_chooses_among_equal_costs_but_never_raises_the_cost(weights, expected):
    programme, problem = prepared(merit_order(costs=(1, 1, 1.000001))[0])
    problem.prefer(np.arange(3), np.array(weights, dtype=float))
    assert gateway.solve(programme, problem, HIGHS).value == pytest.approx(expected)


def test_the_pieces_of_a_column_are_weighed_one_by_one():
    programme, problem = prepared(merit_order(demand=6, costs=(1, 1, 9))[0])
    problem.prefer(np.array([0, 1, 0]), np.array([1.0, 2.0, 3.0]), np.array([0.4, 1.0, 0.6]))
    assert gateway.solve(programme, problem, HIGHS).value == pytest.approx([2, 4, 0])


@pytest.mark.parametrize(("demand", "weight", "price"), [(5, 1, 1), (5, -1, 2), (15, -1, 3)])
def test_where_demand_ends_at_a_plants_limit_the_weight_picks_the_lowest_or_highest_price(demand, weight, price):
    programme, problem = prepared(merit_order(demand)[0])
    problem.weigh_duals = lambda value: np.array([weight], dtype=float)
    assert gateway.solve(programme, problem, HIGHS).dual == pytest.approx([price])


def test_a_tie_that_cannot_be_settled_is_logged(caplog):
    lp, _ = merit_order()
    lp.add_variables(0, name="free")
    programme, problem = prepared(lp)
    problem.prefer(np.array([3]), -1.0)
    assert gateway.solve(programme, problem, HIGHS).objective == 9
    assert "tie between equally cheap solutions could not be settled" in caplog.text


def seasonal_supply(*, built):
    """A supply of 12 over three slices, in which capacity allows 1, 2 and 3 times its size."""
    lp, time = OpenModel(sparse=True), pd.RangeIndex(3, name="timeslice")
    share, capacity = xr.DataArray([1.0, 2.0, 3.0], [time]), lp.add_variables(4, name="capacity")
    activity = lp.add_variables(0, np.inf if built else 4 * share, coords=[time], name="activity")
    if built:
        lp.add_constraints(activity - share * capacity <= 0, name="most")
        lp.add_constraints(2 * activity - 0.5 * capacity >= 0, name="least")
    lp.add_constraints(activity.sum() >= 12, name="balance")
    lp.add_objective(activity.sum() + capacity)
    return lp, activity


def shared_pro_rata(lp):
    programme, problem = prepared(lp)
    problem.capacity, problem.pro_rata = np.array([0]), np.array([[1, 2, 3, -1]])
    solution = gateway.solve(programme, problem, HIGHS)
    assert_optimal(programme, problem, solution)
    return solution.value[1:]


def test_interchangeable_slices_share_in_proportion_to_their_ranges():
    assert shared_pro_rata(seasonal_supply(built=False)[0]) == pytest.approx([2, 4, 6])
    assert shared_pro_rata(seasonal_supply(built=True)[0]) == pytest.approx(1 + np.array([3, 7, 11]) * 9 / 21)


@pytest.mark.parametrize("built", [False, True])
def test_a_row_that_tells_slices_apart_holds(built):
    lp, activity = seasonal_supply(built=built)
    lp.add_constraints(1e-9 * activity.isel(timeslice=2) == 1e-9, name="own")
    assert shared_pro_rata(lp)[2] == pytest.approx(1)


@pytest.mark.parametrize("seed", range(3))
def test_merging_slices_keeps_the_optimum_and_valid_duals(seed):
    programme, problem = with_hints(power_system(seed))
    assert_optimal(programme, problem, gateway.solve(programme, problem, HIGHS))
